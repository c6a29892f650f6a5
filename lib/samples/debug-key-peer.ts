import { USES_DEBUG_KEY } from '../ble/debug-key.js';
import { type Kit, liveKitOf } from '../kit/kit.js';
import type { FirmwareError } from '../support/errors.js';
import { PEER_DEBUG_KEY } from '../zephyr/boot-lines.js';
import { CENTRAL_HIDS_LINES } from './central-hids-lines.js';
import { HidsLog } from './hids-log.js';

const AUTH_REQUIREMENTS = 4;

/** The address of a peer whose use of the debug key made this central drop its bond or refuse its pairing. */
function refusedBy(central: Kit): string | undefined {
  const uses: { seq: number }[] = [];
  const mentions = (text: string) => PEER_DEBUG_KEY.test(text);
  const { timeline } = liveKitOf(central)?.context ?? {};
  timeline?.visit(central.name, 'line', central.lastBoot, (line) => mentions(line.text) && uses.push(line), mentions)();
  const [first, last] = [uses[0], uses.at(-1)];
  if (!first || !last) return undefined;
  const log = new HidsLog(central, CENTRAL_HIDS_LINES);
  const [paired, failed] = [log.since(first).find(({ type }) => type === 'paired'), log.last('security-failed', last)];
  const pairsAgain = paired && paired.seq < last.seq;
  return pairsAgain || failed?.reason === AUTH_REQUIREMENTS ? log.last('connected')?.address : undefined;
}

/**
 * After a failed test, blames a peer that used the debug key. Zephyr drops such a bond when the link ends, and does not
 * let that key replace a proper bond, so the central is right.
 */
export function debugKeyError(kits: Kit[]): FirmwareError | undefined {
  for (const central of kits) {
    const address = refusedBy(central);
    if (!address) continue;
    const others = kits.filter(({ name }) => name !== central.name);
    const hasAddress = (kit: Kit) => kit.console.lines().some(({ text }) => text.toUpperCase().includes(address));
    const peer = others.length === 1 ? others[0] : others.find(hasAddress);
    const error = liveKitOf(peer)?.failure(
      `${USES_DEBUG_KEY}. For that reason ${String(central)} keeps no bond with it`,
      {
        code: 'debug-key',
        weight: 'explains',
      },
    );
    if (error) return error;
  }
  return undefined;
}
