import type { Board } from '../../kit/boards.js';
import type { Defect } from './defects/catalogue.js';

export const SDK_VERSION = /^(1\.9|[23]\.\d+)(\.\d+)?$/;

export const RACK_FAULTS = [
  'flash-fails-quietly',
  'flasher-hangs',
  'console-unplugged',
  'relay-silent',
  'old-line',
] as const;
export type RackFault = (typeof RACK_FAULTS)[number];

export interface VirtualOptions {
  sdk: string;
  board: Board;
  nfc: boolean;
  /** The first two are a rack in real time. The third runs in the test's process, on a simulated clock. */
  timing: 'quick' | 'recorded' | 'simulated';
  /** A seed for uneven output, lost radio packets, and the moment of an injected fault. */
  jitter?: number;
  inject: (Defect | RackFault)[];
}

/** How much faster than the recordings the radio and the boots run. */
export const speedOf = ({ timing }: Pick<VirtualOptions, 'timing'>): number => (timing === 'quick' ? 10 : 1);

export interface VirtualStation {
  name: string;
  backend: 'virtual';
  shielded: boolean;
  parallel: boolean;
  options: VirtualOptions;
}
