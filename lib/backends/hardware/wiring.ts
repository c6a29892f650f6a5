import type { IoContext, IoDevice } from '../../drivers/io/device.js';
import { openIo } from '../../drivers/io/drivers.js';
import type { Input, Output } from '../../kit/ports.js';
import { allFinished } from '../../support/async.js';
import { RackError } from '../../support/errors.js';
import type { Wire } from './config.js';

/** Outputs and inputs by wire. Each entry of "io" is opened once, when first needed. */
export class Wiring {
  readonly #context: IoContext;
  readonly #mayTouch: () => void;
  readonly #devices = new Map<string, Promise<IoDevice>>();
  readonly #outputs = new Map<Wire, Promise<Output>>();
  /**
   * Each wire has a token of its latest activation, so that an earlier release that finishes late does not clear it.
   */
  readonly #maybeActive = new Map<Wire, object>();
  #retired = false;

  /** `mayTouch` throws to forbid switching an output. */
  constructor(context: IoContext, mayTouch = () => {}) {
    this.#context = context;
    this.#mayTouch = mayTouch;
  }

  async output(wire: Wire): Promise<Output> {
    const output = await this.unguardedOutput(wire);
    const tracked = async (level: 'active' | 'pulse' | 'rest', change: () => Promise<void>) => {
      this.#mayTouch();
      if (this.#retired) throw new RackError('the station has been given back', { code: 'station-closed' });
      if (level !== 'rest') this.#maybeActive.set(wire, {});
      const activation = this.#maybeActive.get(wire);
      await change();
      if (level !== 'active' && this.#maybeActive.get(wire) === activation) this.#maybeActive.delete(wire);
    };
    const pulse = output.pulse?.bind(output);
    return {
      set: (active) => tracked(active ? 'active' : 'rest', () => output.set(active)),
      pulse: pulse && ((ms) => tracked('pulse', () => pulse(ms))),
    };
  }

  async input(wire: Wire): Promise<Input> {
    const input = (await this.#device(wire)).input?.(wire.channel);
    if (!input) throw new RackError(`${wire.label} is not an input`, { code: 'bad-inventory' });
    return { ...input, watch: (onLevel) => input.watch((level, time) => onLevel(level !== wire.inverted, time)) };
  }

  /** Forbids further switching through `output`, and returns the wires that may still be active. */
  retire(): Wire[] {
    this.#retired = true;
    return [...this.#maybeActive.keys()];
  }

  /** Tries to release every wire, even if some fail. */
  async release(wires: Wire[]): Promise<void> {
    await allFinished(wires.map(async (wire) => (await this.output(wire)).set(false)));
  }

  async close(): Promise<void> {
    this.#retired = true;
    await Promise.allSettled([...this.#devices.values()].map(async (device) => (await device).close()));
  }

  /** The driver's raw output, for the final release. Its use is neither checked nor tracked. */
  unguardedOutput(wire: Wire): Promise<Output> {
    const output =
      this.#outputs.get(wire) ?? this.#device(wire).then((device) => device.output(wire.channel, wire.inverted));
    this.#outputs.set(wire, output);
    return output;
  }

  #device({ device: config }: Wire): Promise<IoDevice> {
    // Keyed by the whole config, as two entries for one chip may drive their lines differently.
    const key = JSON.stringify(config);
    const device = this.#devices.get(key) ?? openIo(config, this.#context);
    this.#devices.set(key, device);
    return device;
  }
}
