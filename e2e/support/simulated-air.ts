import { onTestFinished } from 'vitest';
import { seededBytes } from '../../lib/support/random.js';
import { controllerOn, hostOn, peripheralOn, stackOn } from './peripherals.js';
import { instantClock } from './scripted-station.js';
import { Wire } from './wire.js';

const PARAMETERS = { minIntervalMs: 30, maxIntervalMs: 30, latency: 0, supervisionTimeoutMs: 4000 };

/** Hosts, peripherals and bare stacks on a clock that skips every wait. Each has a `wire`. */
export function simulatedAir(seed = 'seed') {
  const instant = instantClock();
  let isOver = false;
  const clock = { now: instant.now, after: (ms, callback) => instant.after(ms, () => isOver || callback()) };
  const air = { controllers: new Set(), speed: 1, timingAsAsked: true, clock, random: seededBytes(seed) };
  const end = () => void (isOver = true);
  onTestFinished(end);

  async function wired(features, start) {
    const controller = controllerOn(air, features);
    const wire = new Wire(controller, clock);
    return Object.assign(await start(controller), { wire });
  }

  return {
    clock,
    end,
    sleep: (ms) => new Promise((resolve) => clock.after(ms, resolve)),

    /** What the work gave or threw, and how long it took. */
    async timed(work) {
      const start = clock.now();
      const outcome = await work.catch((error) => error);
      return { outcome, ms: clock.now() - start };
    },

    host: ({ features, ...options } = {}) =>
      wired(features, (controller) =>
        hostOn(air, undefined, { controller, seed: `${seed} ${air.controllers.size}`, ...options }),
      ),

    /** It is called 'peer'. */
    peripheral: (services, { features, irk } = {}) =>
      wired(features, (controller) => peripheralOn(air, 'peer', services, { controller, irk })),

    stack: ({ features, irk } = {}) =>
      wired(features, (controller) =>
        stackOn(controller, `C0:00:00:00:01:${air.controllers.size}0`, { irk, clock, random: air.random }),
      ),

    /** Connects two bare stacks, and gives the central's connection and the peripheral's. */
    async join(central, peripheral) {
      const accepted = new Promise((resolve) => peripheral.once('connection', resolve));
      await peripheral.advertise({ kind: 'connectable', intervalMs: 20 });
      return Promise.all([
        central.connect({ address: peripheral.address, addressType: 'random' }, PARAMETERS),
        accepted,
      ]);
    },
  };
}

/** Two bare stacks, and their two ends of a link. */
export async function linkedStacks(centralOptions, peripheralOptions) {
  const air = simulatedAir();
  const stacks = [await air.stack(centralOptions), await air.stack(peripheralOptions)];
  const ends = await air.join(...stacks);
  /** Ends the link, and makes another. */
  const again = async () => {
    await ends[0].link.disconnect();
    return Object.assign(ends, await air.join(...stacks));
  };
  return { air, stacks, ends, wires: stacks.map(({ wire }) => wire), again };
}

/** A host, its link, and the peripheral at the other end. */
export async function linkedHost({ services, host: hostOptions, peer: peerOptions, connect } = {}) {
  const air = simulatedAir();
  const [host, peer] = [await air.host(hostOptions), await air.peripheral(services, peerOptions)];
  const link = await host.connect({ name: 'peer' }, connect);
  const again = async () => {
    await peer.connection.link.disconnect();
    await peer.advertise();
    return host.connect({ name: 'peer' }, connect);
  };
  return { air, host, peer, link, wire: host.wire, again };
}
