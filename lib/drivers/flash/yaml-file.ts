import { parse } from 'yaml';
import { z } from 'zod';
import { ConfigError, messageOf } from '../../support/errors.js';
import { SETTINGS_LIMIT, readText } from '../../support/text.js';

/** Every scalar is read as its text, so that serial numbers keep their zeros and nothing turns octal. */
export function readYaml<T>(path: string, schema: z.ZodType<T>): T {
  const text = readText(path, SETTINGS_LIMIT);
  let data: unknown;
  try {
    data = parse(text, { schema: 'failsafe', logLevel: 'error' });
  } catch (error) {
    throw new ConfigError(`${path} is not valid YAML: ${messageOf(error)}`, { code: 'bad-image' });
  }
  const result = schema.safeParse(data);
  if (result.success) return result.data;
  throw new ConfigError(`${path} is not as expected`, { code: 'bad-image', evidence: z.prettifyError(result.error) });
}
