// JavaScript that imports nothing of ours, so that it serves the built package and the sources alike.
import { instantClock, scriptedControls } from './scripted-station.js';

export const BOOT = '*** Booting Zephyr OS build 4.3.0 ***\r\nready\r\n';

/** `prepare` is asked at each lease. By default the kit boots, and answers a press with "pong". */
export const rack = { prepare: () => {}, script: undefined, clock: undefined };

/** To take the place of a Rack's `leaseFor`: every station has one scripted kit, on a clock that skips waits. */
export const scriptedLeases = (leaseFor, { firmwareSource, findBoard }) =>
  async function (...args) {
    const { offer, lease } = await leaseFor.apply(this, args);
    const clock = (rack.clock = instantClock());
    const script = (rack.script = scriptedControls({
      name: 'left',
      board: findBoard(process.env.SCRIPTED_BOARD ?? 'nrf52840dk'),
    }));
    script.onReset = () => script.print(BOOT);
    script.onButton = (_, pressed) => pressed && script.say('pong');
    const { image } = script.controls;
    script.controls.image = (name, source = firmwareSource(this.inventory.firmware, name, script.controls.board)) => ({
      ...image(name, source),
      sha256: offer.hashOf(source),
    });
    rack.prepare(script, clock);
    const open = async () => ({ clock, kits: [script.controls], crashWatchMs: 500, close: async () => {} });
    return { lease, offer: { ...offer, open } };
  };
