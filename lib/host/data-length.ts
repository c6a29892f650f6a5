import { hasLeFeature } from '../ble/hci-answers.js';
import { Commands } from '../ble/hci-commands.js';
import { Status } from '../ble/hci-values.js';
import { linkPacketIn } from '../ble/link-packets.js';
import { kitsOf, type LiveKit, type TestContext } from '../kit/live-kit.js';
import type { UndecidedError } from '../support/errors.js';
import { hex } from '../support/text.js';

/** Zephyr's warning when LE Set Data Length is answered with "unsupported remote feature". */
const REFUSED_FOR_PEER = `opcode ${hex(Commands.codeOf('LeSetDataLength'), 4)} status ${hex(Status.UnsupportedByPeer)}`;

const asksForLongPackets = (live: LiveKit): boolean =>
  Boolean(live.firmware?.image.setsDataLength) || live.lines().some(({ text }) => text.includes(REFUSED_FOR_PEER));

/**
 * After a failed test, an undecided error if the host's radio lacks a data length that a kit is known to request.
 * Zephyr's hci_uart sample has no data length extension by default, and its host is never told of a peer's request.
 */
export function doubtOverDataLength(context: TestContext): UndecidedError | undefined {
  const kits = kitsOf(context);
  const asker = kits.find(asksForLongPackets);
  if (!asker) return undefined;
  const lacking = new Set<string>();
  for (const event of context.timeline.all()) {
    if (event.type !== 'hci' || kits.some(({ controls }) => controls.name === event.kit)) continue;
    if (hasLeFeature(event.data, 'the data length extension') === false) lacking.add(event.kit);
    if (!lacking.has(event.kit) || linkPacketIn(Buffer.from(event.data))?.type !== 'connected') continue;
    return asker.undecided(
      `the test failed, and its firmware asks for longer packets, but the ${event.kit} radio has no data length extension`,
      {
        code: 'no-data-length-extension',
        remedy:
          'Build hci_uart with CONFIG_BT_DATA_LEN_UPDATE=y, CONFIG_BT_CTLR_DATA_LENGTH_MAX=251, CONFIG_BT_BUF_ACL_RX_SIZE=255 and CONFIG_BT_BUF_ACL_TX_SIZE=251.',
        weight: 'explains',
      },
    );
  }
  return undefined;
}
