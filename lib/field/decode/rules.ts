import { CENTRAL_HIDS_LINES, QUIET_RECEIVING } from '../../samples/central-hids-lines.js';
import { type HidsEvent, upper } from '../../samples/hids-lines.js';
import { HIDS_MOUSE_LINES } from '../../samples/hids-mouse-lines.js';
import { ADDRESS, type LineRule, pattern } from '../../samples/line-table.js';
import { ANY_STAGE_LINE, BOOT_BANNER, NO_CONTROLLER, REFUSAL } from '../../zephyr/boot-lines.js';
import { CRASH, DROPPED } from '../../zephyr/crash-lines.js';

/** What a line says, before the lines of one boot or one crash are put together. */
export type LineEvent =
  | HidsEvent
  | { type: 'banner'; sdk?: string; zephyr?: string }
  | { type: 'version'; sdk?: string; zephyr?: string }
  | { type: 'start'; sample: string }
  | { type: 'handover' }
  | { type: 'fault' }
  | { type: 'output-report' | 'reports-hidden' }
  | { type: 'dropped'; count: number }
  | { type: 'known-cause'; cause: string };

const SAMPLES: Record<string, string> = {
  'Bluetooth Central HIDS': 'central_hids',
  'Bluetooth Peripheral HIDS keyboard': 'peripheral_hids_keyboard',
  'Bluetooth Peripheral HIDS mouse': 'peripheral_hids_mouse',
  'Bluetooth Central UART': 'central_uart',
  'Nordic UART service': 'peripheral_uart',
};

const START = pattern`Starting (${Object.keys(SAMPLES).join('|')}) (?:sample|example)`;

export const sampleStartedIn = (text: string): string | undefined => SAMPLES[START.exec(text)?.[1] ?? ''];

/** Lines that identify the sample in a log whose start is cut off. */
export const SAMPLE_SIGNS: readonly [RegExp, string][] = [
  [/> central_uart: /, 'central_uart'],
  [/> peripheral_uart: /, 'peripheral_uart'],
  [
    /Filters matched on UUID 0x1812|Notification, (?:id|keyboard|mouse)|HIDS (?:is|client)|Caps lock sen|HID device/,
    'central_hids',
  ],
  [/Key report send error|Output report (?:has been|read)|NFC configuration/, 'peripheral_hids_keyboard'],
  [/button_changed\(\): |(?:Regular|Direct) advertising (?:to|started)/, 'peripheral_hids_mouse'],
  [/uart:~\$ bt /, 'bt_shell'],
];

function versionIn(text: string): { sdk?: string; zephyr?: string } {
  const [, product, version] = /(nRF Connect SDK|Zephyr OS)(?: build)? ([\w.+-]+)/.exec(text) ?? [];
  if (!version) return {};
  // SDK 2.5 and 2.6 may print Zephyr's version under their own name.
  return product === 'Zephyr OS' || version.includes('-ncs') ? { zephyr: version } : { sdk: version };
}

/** Lines that no page object waits for, but that tell a reader something. */
const FURTHER_LINES: readonly LineRule<LineEvent>[] = [
  [pattern`(${BOOT_BANNER.source})`, (text) => ({ type: 'banner', ...versionIn(text) })],
  [/\*\*\* Using ([^*]{1,200})\*\*\*/, (text) => ({ type: 'version', ...versionIn(text) })],
  [START, (title) => ({ type: 'start', sample: SAMPLES[title] ?? title })],
  [ANY_STAGE_LINE, () => ({ type: 'handover' })],
  [CRASH, () => ({ type: 'fault' })],
  [REFUSAL, () => ({ type: 'fault' })],
  [/Output report has been received/, () => ({ type: 'output-report' })],
  [DROPPED, (count, shellCount) => ({ type: 'dropped', count: Number(count || shellCount) })],
  [QUIET_RECEIVING.begins, () => ({ type: 'reports-hidden' })],
  [/Scan started|Scanning started/, () => ({ type: 'scanning' })],
  [/Advertising (?:re)?started/, () => ({ type: 'advertising' })],
  [/Service discovery completed/, () => ({ type: 'discovered' })],
  [
    pattern`Confirm passkey for ${ADDRESS}: (\d{6})`,
    (address, passkey) => ({ type: 'passkey', address: upper(address), passkey }),
  ],
  [
    pattern`(Bonded|Paired) with ${ADDRESS}`,
    (how, address) => ({ type: 'paired', address: upper(address), bonded: how === 'Bonded' }),
  ],
  [NO_CONTROLLER[0], () => ({ type: 'known-cause', cause: NO_CONTROLLER[1] })],
];

/** A log need not say which sample wrote it, so every table is tried. The mouse's includes the keyboard's. */
export const ALL_LINES: readonly LineRule<LineEvent>[] = [
  ...new Set<LineRule<LineEvent>>([...CENTRAL_HIDS_LINES, ...HIDS_MOUSE_LINES, ...FURTHER_LINES]),
];
