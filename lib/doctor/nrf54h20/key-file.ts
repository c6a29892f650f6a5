import { z } from 'zod';
import { hex } from '../../support/text.js';
import { JsonFile } from '../../rack/inventory/json-file.js';

const USER_IDS = [1, 0x3fff_ffff];
const REVOCABLE_IDS = [0x4000_2000, 0x4fff_ffff];
const ID_OFFSET = 20;

// No message here may quote a value from the file, as it could be a secret.
const keyFileSchema = z.strictObject(
  {
    version: z.number('must be 0').refine((version) => version === 0, 'must be 0'),
    keyslots: z
      .array(
        z.strictObject(
          {
            metadata: z.string().regex(/^0x[0-9a-f]{56}$/i, 'must be "0x" and 28 bytes in hex'),
            value: z
              .string()
              .regex(
                /^(0x([0-9a-f]{2})+|TRNG:[1-9]\d*)$/i,
                'must be "0x" and whole bytes in hex, or "TRNG:" and a length',
              ),
          },
          'must have "metadata" and "value", and nothing else',
        ),
      )
      .min(1, 'holds no key'),
  },
  'must have "version" and "keyslots", and nothing else',
);

interface KeyFile {
  /** The file as nrfutil wants it, whatever its encoding and comments were. */
  json: string;
  /** What may be shown of each key. */
  summaries: string[];
  /** Hides the keys' values in text that a tool printed. */
  redact(text: string): string;
}

/** nrfutil does not check a key file, and a slot cannot be written twice. */
export function readKeyFile(path: string): KeyFile {
  const file = new JsonFile(path);
  const data = file.parse(keyFileSchema);
  const ids = new Set<number>();
  const summaries = data.keyslots.map(({ metadata, value }, index) => {
    const fields = Buffer.from(metadata.slice(2), 'hex');
    const [type, bits, id] = [fields.readUInt16LE(0), fields.readUInt16LE(2), fields.readUInt32LE(ID_OFFSET)];
    const where = ['keyslots', index, 'metadata'];
    if (![USER_IDS, REVOCABLE_IDS].some(([first = 0, last = 0]) => id >= first && id <= last)) {
      file.mistake(
        where,
        `the key id ${hex(id, 8)} is neither a user id (1 to 0x3fffffff) nor a revocable one (0x40002000 to 0x4fffffff)`,
      );
    }
    if (ids.has(id))
      file.mistake(
        where,
        `the key id ${hex(id, 8)} stands twice. The generator appends to an existing file: start from none.`,
      );
    ids.add(id);
    const generated = /^TRNG/i.test(value);
    const length = generated ? Number(value.slice('TRNG:'.length)) : value.length / 2 - 1;
    if (length * 8 < bits)
      file.mistake(['keyslots', index, 'value'], `has ${length} bytes, too few for a key of ${bits} bits`);
    return `key ${hex(id, 8)}: type ${hex(type, 4)}, ${bits} bits${generated ? ', generated on the kit' : ''}`;
  });
  file.throwMistakes();
  const secrets = data.keyslots.flatMap(({ value }) => (/^0x/i.test(value) ? [value.slice(2)] : []));
  return {
    json: JSON.stringify(data),
    summaries,
    redact: (text) => secrets.reduce((rest, secret) => rest.replace(new RegExp(secret, 'gi'), '(hidden)'), text),
  };
}
