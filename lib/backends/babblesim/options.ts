import type { Board } from '../../kit/boards.js';

export const SIMULATED_BOARD: Board = {
  name: 'nrf52_bsim',
  family: 'nrf52',
  vcom: 0,
  firstLabel: 1,
  otherNames: ['nrf52_bsim/native'],
};

/** A pin as boards.json writes it. With "!" it is active low. */
export const PIN = /^(!?)P([01])\.([0-2]?\d|3[01])$/i;

// The nRF52840 DK's.
export const DEFAULT_BUTTONS = ['!P0.11', '!P0.12', '!P0.24', '!P0.25'];
export const DEFAULT_LEDS = ['!P0.13', '!P0.14', '!P0.15', '!P0.16'];

export interface Pin {
  /** "port,pin", as the GPIO files write it. */
  id: string;
  activeLow: boolean;
}

export function parsePin(text: string | null): Pin | undefined {
  const [, bang, port, pin] = PIN.exec(text ?? '') ?? [];
  return port ? { id: `${port},${Number(pin)}`, activeLow: bang === '!' } : undefined;
}

export interface BabblesimOptions {
  buttons: (Pin | undefined)[];
  leds: (Pin | undefined)[];
  /** With `on-demand`, simulated time passes only while something waits for it. `explore` uses it. */
  pace: 'lock-step' | 'real-time' | 'on-demand';
  kits: number;
  /** How many boots one test may use, of all its kits together. */
  boots: number;
  seed: number;
}

export interface BabblesimStation {
  name: string;
  backend: 'babblesim';
  options: BabblesimOptions;
}
