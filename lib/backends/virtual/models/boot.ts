import { Stack } from '../../../stack/stack.js';
import type { Dialect } from './dialect.js';
import type { Mcu } from './mcu.js';

const ENABLE_MS = 33;
const LOAD_SETTINGS_MS = 19;
/** Boot time with empty settings, when the stack first has to generate and store its keys. */
const FIRST_LOAD_MS = 77;

export const hasBooted = ({ settings }: Mcu): boolean => settings.irk !== undefined;

export function startStack(mcu: Mcu, { privacy = false } = {}): Promise<Stack> {
  const { hci, address, settings, clock, random, privateKey } = mcu;
  const irk = (settings.irk ??= random(16));
  return Stack.start(hci, {
    identity: { address, irk: privacy ? irk : undefined },
    bonds: settings.bonds,
    privateKey,
    surroundings: {
      clock,
      random,
      note() {},
      // Only a bug in a model or in the virtual controller gets here.
      fail(error) {
        throw error;
      },
    },
  });
}

/** What every HID sample does from its banner until Bluetooth is ready. */
export async function bootBluetooth(
  mcu: Mcu,
  dialect: Dialect,
  title: string,
  options: { privacy?: boolean } = {},
): Promise<Stack> {
  mcu.print(`${dialect.banner}Starting Bluetooth ${title} ${dialect.sampleWord}\n`);
  const loadMs = hasBooted(mcu) ? LOAD_SETTINGS_MS : FIRST_LOAD_MS;
  const [stack] = await Promise.all([startStack(mcu, options), mcu.busy(ENABLE_MS)]);
  mcu.print(
    `I: Firmware: hilwright's virtual controller\nBluetooth initialized\nI: Identity: ${mcu.address} (random)\n`,
  );
  await mcu.busy(loadMs);
  return stack;
}
