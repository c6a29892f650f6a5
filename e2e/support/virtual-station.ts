import { onTestFinished } from 'vitest';
import { openInProcess } from '../../lib/backends/virtual/in-process/station.js';
import { KITS } from '../../lib/backends/virtual/layout.js';
import { Host } from '../../lib/host/host.js';
import { hostName, LiveHost } from '../../lib/host/live-host.js';
import { findBoard } from '../../lib/kit/boards.js';
import { LeasedStation } from '../../lib/rack/leased-station.js';
import { Station } from '../../lib/rack/station.js';
import { HidsCentral } from '../../lib/samples/hids-central.js';
import { HidsKeyboard } from '../../lib/samples/hids-keyboard.js';
import { HidsMouse } from '../../lib/samples/hids-mouse.js';
import { ROLES } from '../../lib/samples/roles.js';
import { UartCentral, UartPeripheral } from '../../lib/samples/uart.js';
import { testContext } from './scripted-kits.js';

const PAGE_OBJECTS = {
  central: HidsCentral,
  keyboard: HidsKeyboard,
  mouse: HidsMouse,
  uartCentral: UartCentral,
  uartPeripheral: UartPeripheral,
};

/**
 * A leased virtual station in this process, with the options of boards.json. `images` has the path of a model's build
 * for each firmware of the test's own. A concurrent test passes its own `onTestFinished`.
 */
export async function virtualStation({ images = {}, board = 'nrf52840dk', onEnd = onTestFinished, ...given } = {}) {
  const options = { sdk: '3.1', nfc: true, inject: [], ...given, timing: 'simulated', board: findBoard(board) };
  const wired = [true, true, true, true];
  const offer = {
    name: 'virtual',
    backend: 'virtual',
    kits: KITS.map(({ name }) => ({ name, buttons: wired, leds: wired, lacks: () => undefined })),
    open: async () => openInProcess(options, (firmware) => images[firmware]),
  };
  const rack = { record: async () => ({ holds: {}, faults: [] }), update: async () => {} };
  const lease = { signal: new AbortController().signal, confirm: async () => {} };
  const { runner, steps, warnings } = testContext();
  const leased = await LeasedStation.open(rack, { offer, lease }, runner);
  onEnd(() => leased.close());
  let hosts = 0;

  async function host(hostOptions = {}) {
    const radio = await leased.radio({ parkKits: false });
    const live = new LiveHost(leased.context, radio.port.name, { title: hostName(++hosts) });
    const opened = await Host.open(live, radio, host, hostOptions);
    leased.beforeClose(() => opened.close());
    return opened;
  }

  /** The page objects of these fixtures, provisioned together. */
  async function roles(...names) {
    const kits = await leased.provision(names.map((name) => ROLES[name]));
    return names.map((name, index) => new PAGE_OBJECTS[name](kits[index]));
  }

  return {
    leased,
    station: new Station(leased),
    timeline: leased.context.timeline,
    steps,
    warnings,
    host,
    roles,
    role: async (name) => (await roles(name))[0],
    /** Ends a test whose body has passed, as the fixtures do. */
    conclude: () => leased.conclude({ passedSoFar: true }),
  };
}
