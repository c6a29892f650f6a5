import { FirmwareError, weightOf } from '../../support/errors.js';

const symptoms = new WeakMap<Error, string>();

/** What differs between two crashes at one place. */
const VARYING = /\[[\d:.,]+\]|0x[0-9a-f]+|^kit \S+: /gi;

/** The symptom by which findings are told apart. */
export function symptomOf(error: FirmwareError): string {
  if (weightOf(error) === 'fatal') return `it ${error.problem.replace(VARYING, '').replace(/\s+/g, ' ').trim()}`;
  return symptoms.get(error) ?? 'it does not start';
}

/** Runs `body`, and gives a symptom to any firmware failure that has none yet. */
export async function failingAs<T>(name: (error: FirmwareError) => string, body: () => Promise<T>): Promise<T> {
  try {
    return await body();
  } catch (error) {
    if (error instanceof FirmwareError && !symptoms.has(error)) symptoms.set(error, name(error));
    throw error;
  }
}
