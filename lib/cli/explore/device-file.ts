import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { createJiti } from 'jiti';
import { defineHidDevice } from '../../hid-checks/checks.js';
import type { HidDevice } from '../../hid-checks/device.js';
import { ConfigError, messageOf } from '../../support/errors.js';
import { checkSize, SETTINGS_LIMIT } from '../../support/text.js';

/** Loads a description, which Node 20 cannot do by itself when it is TypeScript. */
export async function loadDevice(path: string): Promise<HidDevice> {
  if (!existsSync(path)) throw new ConfigError(`${path} does not exist`);
  checkSize(path, SETTINGS_LIMIT);
  try {
    const jiti = createJiti(import.meta.url, { fsCache: false, virtualModules: { hilwright: { defineHidDevice } } });
    return defineHidDevice(await jiti.import<HidDevice>(resolve(path), { default: true }));
  } catch (error) {
    throw new ConfigError(`${path} gives no description: ${messageOf(error)}`, {
      remedy: "It must have `export default defineHidDevice({ firmware: 'my_keyboard' })`, and no tests.",
    });
  }
}
