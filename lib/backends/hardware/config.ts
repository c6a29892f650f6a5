import type { WestOptions } from '../../drivers/flash/west.js';
import type { IoConfig } from '../../drivers/io/drivers.js';
import type { Board } from '../../kit/boards.js';

/** One channel of one device. Plain data, so that another process can release it. */
export interface Wire {
  /** As boards.json writes it. */
  label: string;
  device: IoConfig;
  channel: number;
  inverted: boolean;
}

interface ConsoleProgram {
  command: string[];
  cwd: string;
  usesProbe: boolean;
}

export interface KitConfig {
  name: string;
  board: Board;
  serial: string;
  console: { port?: string; program?: ConsoleProgram; vcom: number; baudRate: number };
  buttons: (Wire | undefined)[];
  leds: (Wire | undefined)[];
  reset?: Wire;
  power?: Wire;
  recover: boolean;
}

export type HostConfig =
  { driver: 'hci'; port: string; baudRate: number; flowControl: boolean } | { driver: 'noble'; adapter: number };

export interface HardwareStation {
  name: string;
  backend: 'hardware';
  shielded: boolean;
  hosts: HostConfig[];
  flasher: { nrfutil: string[]; timeoutMs: number; west?: Omit<WestOptions, 'timeoutMs' | 'signal'> };
  kits: KitConfig[];
}

export const outputsOf = (kit: KitConfig): Wire[] =>
  [...kit.buttons, kit.reset, kit.power].filter((wire) => wire !== undefined);

/** Such as "relay:0 (button 1 of left)". */
export function describeOutput(kits: KitConfig[], wire: Wire): string {
  const kit = kits.find((one) => outputsOf(one).includes(wire));
  if (!kit) return wire.label;
  const button = kit.buttons.indexOf(wire) + 1;
  const use = button ? `button ${button}` : wire === kit.reset ? 'the reset' : 'the power cut';
  return `${wire.label} (${use} of ${kit.name})`;
}
