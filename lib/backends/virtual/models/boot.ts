import { startHostStack } from '../../../host/stack.js';
import type { HostStack } from '../../../host/stack-types.js';
import type { Dialect } from './dialect.js';
import type { Mcu } from './mcu.js';

const ENABLE_MS = 33;
const LOAD_SETTINGS_MS = 19;
/** With empty settings the stack first has to make and store its keys. */
const FIRST_LOAD_MS = 77;

/** What every sample does from its banner until Bluetooth is ready. */
export async function bootBluetooth(mcu: Mcu, dialect: Dialect, title: string): Promise<HostStack> {
  mcu.print(`${dialect.banner}Starting Bluetooth ${title} ${dialect.sampleWord}\n`);
  const [stack] = await Promise.all([
    startHostStack(mcu.hci, mcu.address, mcu.settings, { privateKey: mcu.privateKey }),
    mcu.busy(ENABLE_MS),
  ]);
  mcu.print(
    `I: Firmware: hilwright's virtual controller\nBluetooth initialized\nI: Identity: ${mcu.address} (random)\n`,
  );
  await mcu.busy(mcu.settings.has('identity') ? LOAD_SETTINGS_MS : FIRST_LOAD_MS);
  mcu.settings.set('identity', mcu.address);
  return stack;
}
