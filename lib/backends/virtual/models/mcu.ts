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

/** What a model has to work with, for one boot. After a reset none of it has any effect. */
export interface Mcu {
  address: string;
  /** The number on the silkscreen beside the first button. */
  firstLabel: number;
  hci: HciTransport;
  settings: Settings;
  clock: Clock;
  random: RandomBytes;
  /** For pairing, in place of a random one. */
  privateKey?: Buffer;
  /** Writes to the UART, with CR LF for each line feed. */
  print(text: string): void;
  /** Writes to the UART unchanged. */
  write(bytes: Buffer): void;
  onUart(listener: (bytes: Buffer) => void): void;
  setLed(led: number, lit: boolean): void;
  onButton(listener: (button: number, pressed: boolean) => void): void;
  /** Time that the recordings show work to take. Quick timing shortens it. */
  busy(recordedMs: number): Promise<void>;
  /** A timer of the firmware, which quick timing leaves alone. */
  sleep(ms: number): Promise<void>;
  reboot(): void;
}
