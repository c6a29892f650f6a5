import type { HardwareStation } from '../backends/hardware/config.js';
import { radioOf } from '../backends/hardware/station.js';
import { Host } from '../host/host.js';
import { LiveHost } from '../host/live-host.js';
import { nameOfRadio } from '../host/radio.js';
import type { Runner } from '../kit/ports.js';
import { realClock } from '../timeline/clock.js';
import { Timeline } from '../timeline/timeline.js';
import { Windows } from '../timeline/windows.js';
import type { CheckResults } from './findings.js';

const SCAN_MS = 500;

/**
 * Switches the radio on and scans, separately from the kits, so that another fault of the station cannot hide this one.
 */
export async function checkHostRadio(station: HardwareStation, runner: Runner, findings: CheckResults): Promise<void> {
  for (const radio of station.hosts.map(radioOf)) {
    const name = nameOfRadio(radio);
    const timeline = new Timeline(realClock);
    const live = new LiveHost({ station: station.name, timeline, windows: new Windows(timeline), runner }, name);
    await findings.check('host radio', async () => {
      const host = await Host.open(live, radio);
      const heard = await host.scan({ timeout: SCAN_MS }).finally(() => host.close());
      return `${name} comes on and scans: it heard ${heard.length} ${heard.length === 1 ? 'device' : 'devices'}`;
    });
  }
}
