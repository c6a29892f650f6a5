import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Channel, frameStartIn } from '../../ble/acl.js';
import { parseDataPdu } from '../../ble/link-layer.js';
import { isLegacy, Smp } from '../../ble/smp.js';
import { ConfigError } from '../../support/errors.js';
import { LiveFile } from './live-file.js';

export const AES_LIBRARY = 'libCryptov1.so';
export const AES_REMEDY = `Build BabbleSim's component ext_libCryptov1, which makes the 32-bit lib/${AES_LIBRARY} under BSIM_OUT_PATH.`;

/** The files that the phy dumps for each slot, besides "Tx". */
const OTHER_DUMPS = ['Rx', 'Txv2', 'Rxv2', 'CCA', 'RSSI', 'ModemRx'];
/** A row of "Tx": the access address is its fourth column, and the packet its last. */
const TRANSMISSION = /^(?:[^,\n]*,){3}0x(\w{8}),.*,([\dA-Fa-f ]+)\r?$/gm;
const ADVERTISING = '8E89BED6';
/** What the model sends in place of a message integrity check when it has no AES. */
const SHAM_MIC = Buffer.from('\0MIC');

/**
 * Detects a link that needs AES, by reading every packet on the air. Without BabbleSim's AES library the chip only
 * copies the data, so any key would fit.
 */
export class EncryptionWatch {
  /** The phy must run here. It dumps to ../results and loads from ../lib, and the installation may be read-only. */
  readonly cwd: string;
  readonly #air = new LiveFile();
  readonly #legacyLinks = new Set<string>();
  readonly #lib: string;

  constructor(folder: string, lib: string, simulationId: string, slots: number) {
    const results = join(folder, 'results', simulationId);
    this.cwd = join(folder, 'bin');
    this.#lib = lib;
    for (const path of [this.cwd, results]) mkdirSync(path, { recursive: true });
    symlinkSync(lib, join(folder, 'lib'));
    for (let slot = 0; slot < slots; slot++) {
      const dump = (kind: string) => join(results, `d_2G4_${String(slot).padStart(2, '0')}.${kind}.csv`);
      symlinkSync(this.#air.path, dump('Tx'));
      for (const kind of OTHER_DUMPS) symlinkSync('/dev/null', dump(kind));
    }
  }

  /** Gives an error if a packet since the last call needed AES. */
  check(): ConfigError | undefined {
    for (const [, link = '', hex = ''] of this.#air.take().matchAll(TRANSMISSION)) {
      const use = link !== ADVERTISING && this.#useOfAes(link, Buffer.from(hex.replaceAll(' ', ''), 'hex'));
      if (!use) continue;
      return new ConfigError(
        `${use}, but this BabbleSim has no AES: there is no 32-bit ${join(this.#lib, AES_LIBRARY)}`,
        {
          code: 'no-aes',
          remedy: AES_REMEDY,
        },
      );
    }
    return undefined;
  }

  close(): void {
    this.#air.close();
  }

  #useOfAes(link: string, packet: Buffer): string | undefined {
    const { payload, startsFrame } = parseDataPdu(packet) ?? {};
    if (!payload) return undefined;
    if (payload.subarray(-SHAM_MIC.length).equals(SHAM_MIC)) return 'a link was encrypted';
    const frame = startsFrame ? frameStartIn(payload) : undefined;
    const pdu = frame?.channel === Channel.Smp ? Smp.parseStart(frame.payload) : undefined;
    // Legacy pairing computes its confirm values with the chip's AES, so it fails against a real peer before it
    // encrypts.
    if (pdu?.name === 'PairingRequest') this.#legacyLinks.delete(link);
    const { authentication } = pdu?.name === 'PairingRequest' || pdu?.name === 'PairingResponse' ? pdu : {};
    if (authentication !== undefined && isLegacy({ authentication })) this.#legacyLinks.add(link);
    return pdu?.name === 'PairingConfirm' && this.#legacyLinks.has(link) ? 'a legacy pairing began' : undefined;
  }
}
