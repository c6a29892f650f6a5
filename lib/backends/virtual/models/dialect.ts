import { hex } from '../../../support/text.js';

/** How one version of the SDK words the samples' lines. */
export class Dialect {
  readonly #version: string;
  readonly #rank: number;

  constructor(version: string) {
    const [major = 0, minor = 0, patch = 0] = version.split('.').map(Number);
    this.#version = `${major}.${minor}.${patch}`;
    this.#rank = major * 100 + minor;
  }

  get banner(): string {
    if (!this.#from(2, 5)) return '*** Booting Zephyr OS build v3.2.99-ncs1  ***\n';
    if (!this.#from(2, 7)) return `*** Booting nRF Connect SDK v${this.#version} ***\n`;
    return `*** Booting nRF Connect SDK v${this.#version}-000000000000 ***\n*** Using Zephyr OS v3.7.99-000000000000 ***\n`;
  }

  get sampleWord(): string {
    return this.#from(3, 0) ? 'sample' : 'example';
  }

  get reportId(): number {
    return this.#from(2, 5) ? 0 : 1;
  }

  /** The SDK padded this report up to 3.1.0, the version of the recordings. */
  get bootMouseSize(): number {
    return this.#from(3, 1) ? 3 : 8;
  }

  /** Newer versions have a place for an error's name, which is empty by default. */
  get errorName(): string {
    return this.#from(2, 8) ? ' ' : '';
  }

  /** Whether this version has the reworked HIDS samples, of which the central changed most. */
  get isRewritten(): boolean {
    return this.#from(3, 4);
  }

  disconnectReason(reason: number): string {
    return this.#from(2, 8) ? `, reason ${hex(reason)} ` : ` (reason ${reason})`;
  }

  connectFailure(status: number): string {
    return this.#from(2, 8) ? `, ${hex(status)} ` : ` (${status})`;
  }

  prompt(firstLabel: number): string {
    const first = this.#from(2, 8) ? firstLabel : 1;
    return `Press Button ${first} to confirm, Button ${first + 1} to reject.\n`;
  }

  #from(major: number, minor: number): boolean {
    return this.#rank >= major * 100 + minor;
  }
}
