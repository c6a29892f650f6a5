import { findBoard } from '../../lib/kit/boards.js';
import { LeasedStation } from '../../lib/rack/leased-station.js';
import { BANNER, testContext } from './scripted-kits.js';
import { instantClock, scriptedControls } from './scripted-station.js';

/**
 * A leased station of scripted kits, one for each request, provisioned on a clock that skips waits. `boot` is what a
 * kit prints at a reset. Each script that is given back has its `kit`.
 */
export async function scriptedBench(requests = [{}], { backend = 'hardware' } = {}) {
  const clock = instantClock();
  const scripts = requests.map(({ boot = `${BANNER}ready\r\n`, prepare }, index) => {
    const script = scriptedControls({ name: ['left', 'right'][index], board: findBoard('nrf52840dk') });
    script.onReset = () => script.print(boot);
    prepare?.(script, clock);
    return script;
  });
  const controls = scripts.map((script) => script.controls);
  const offer = {
    name: 'bench',
    backend,
    kits: controls.map(({ name }) => ({ name, buttons: [], leds: [], lacks: () => undefined })),
    open: async () => ({ clock, kits: controls, crashWatchMs: 500, close: async () => {} }),
  };
  const rack = { record: async () => ({ holds: {}, faults: [] }), update: async () => {} };
  const lease = { signal: new AbortController().signal, confirm: async () => {} };
  const leased = await LeasedStation.open(rack, { offer, lease }, testContext().runner);
  const kits = await leased.provision(
    requests.map((request, index) => ({
      firmware: 'app',
      buttons: [],
      leds: [],
      ...request,
      kit: controls[index].name,
    })),
  );
  return {
    leased,
    clock,
    timeline: leased.context.timeline,
    scripts: scripts.map((script, index) => Object.assign(script, { kit: kits[index] })),
    /** Ends a test that has passed, and gives the kits that showed no sign of life. */
    conclude: () => leased.conclude({ passedSoFar: true }).then(() => leased.kitsWithoutSignOfLife()),
  };
}
