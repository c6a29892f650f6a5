import type { HciTransport } from '../../../stack/hci.js';
import { Bonds } from '../../../stack/smp/bonds.js';
import type { RandomBytes } from '../../../support/random.js';
import type { Clock } from '../../../timeline/clock.js';

/** What the settings partition holds. The first boot makes the identity key. */
export interface Settings {
  bonds: Bonds;
  irk?: Buffer;
}

export const erasedSettings = (): Settings => ({ bonds: new Bonds() });

/** The chip's API for one boot of a model. After a reset, calls on it have no effect. */
export interface Mcu {
  address: string;
  /** The number on the silkscreen beside the first button. */
  firstLabel: number;
  hci: HciTransport;
  settings: Settings;
  clock: Clock;
  random: RandomBytes;
  /** A fixed private key for pairing, instead of a random one. */
  privateKey?: Buffer;
  /** Writes to the UART, with CR LF for each line feed. */
  print(text: string): void;
  /** Writes to the UART unchanged. */
  write(bytes: Buffer): void;
  onUart(listener: (bytes: Buffer) => void): void;
  setLed(led: number, lit: boolean): void;
  onButton(listener: (button: number, pressed: boolean) => void): void;
  /** Waits for as long as the work took in the recordings. Quick timing shortens it. */
  busy(recordedMs: number): Promise<void>;
  /** A timer of the firmware, which quick timing leaves alone. */
  sleep(ms: number): Promise<void>;
  reboot(): void;
}
