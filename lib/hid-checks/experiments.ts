// Ways to tell a kit from its neighbours. Each restarts the kit, and none pairs.
import { Status } from '../ble/hci-values.js';
import type { Host } from '../host/host.js';
import type { FoundDevice } from '../host/scanning.js';
import { type Kit, liveKitOf } from '../kit/kit.js';
import type { LiveKit } from '../kit/live-kit.js';
import { hasCode, isNonFatalFirmwareError } from '../support/errors.js';

/** Several advertising intervals of a device that is ready to pair. */
export const SURVEY_MS = 1000;
/** Time for a relay to close, and for reports in flight. */
const FALL_SILENT_MS = 100;
const CONNECT = { timeout: 5000, parameters: { intervalMs: 15, supervisionTimeoutMs: 1000 } };
/** The peer may have asked for the longest supervision timeout, which is 32 s. */
const ANSWER = { timeout: 35_000 };

/**
 * The devices that advertise while the kit is stopped, and so are not the kit. Undefined if the station cannot stop it.
 */
export function devicesHeardWhileStopped(kit: Kit, host: Host): Promise<FoundDevice[] | undefined> {
  const { controls, recorder } = liveKitOf(kit) as LiveKit;
  return kit.step('hear who is on the air without it', async () => {
    if (!(await controls.hold())) return undefined;
    recorder.stopped();
    await kit.watch(FALL_SILENT_MS);
    const { heard } = await host.search(() => false, false, SURVEY_MS);
    await kit.reset();
    return heard;
  });
}

/** Whether a link to this device goes silent when the kit is reset. Undefined if the device keeps no link up. */
export function linkDropsOnReset(kit: Kit, host: Host, device: FoundDevice): Promise<boolean | undefined> {
  const { timeout, parameters } = CONNECT;
  return kit.step(`see whether it is ${device.address}`, async () => {
    const link = await host
      .connect(device, { timeout, parameters: host.hasOwnStack ? parameters : undefined })
      .catch((error: unknown) => (isNonFatalFirmwareError(error) ? undefined : Promise.reject(error)));
    if (!link || link.state.ended) return undefined;
    await kit.reset();
    try {
      await link.state.request('a sign of life', () => link.state.radio.ping(), ANSWER);
    } catch (error) {
      if (hasCode(error, 'link-ended')) return (await link.disconnected()) === Status.SupervisionTimeout || undefined;
      if (!hasCode(error, 'att-refused', 'no-answer')) throw error;
    }
    await link.disconnect();
    return false;
  });
}
