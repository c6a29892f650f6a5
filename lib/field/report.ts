import { readBtsnoop } from '../ble/btsnoop.js';
import { readPacketLogger } from '../ble/packet-logger.js';
import { ConfigError } from '../support/errors.js';
import { readBytes, type SizeLimit } from '../support/text.js';
import { readBtmonText } from './capture/btmon-text.js';
import type { Capture } from './capture/events.js';
import { captureOf } from './capture/hci.js';
import { decodeDevices, type DecodedLog } from './decode/decode.js';
import { printedLinesOf } from './lines.js';

export const REPORT_LIMIT: SizeLimit = { mib: 64, remedy: 'Cut out the part that matters.' };

/** What one file of a field report holds. A paste may have several consoles, and btmon's text beside them. */
export interface Report {
  logs: DecodedLog[];
  capture?: Capture;
}

/** File types that customers send instead of a capture, recognised by their first bytes. */
const WRAPPED: [signature: RegExp, what: string, remedy: string][] = [
  [
    /^(?:0a0d0d0a|d4c3b2a1|a1b2c3d4|4d3cb2a1)/,
    'a pcap file',
    'If it holds HCI packets, convert it with `editcap -F btsnoop`.',
  ],
  [/^(?:504b0304|1f8b)/, 'an archive', "Unpack it. In Android's bug report the capture is named btsnoop_hci.log."],
];

export function reportIn(name: string, bytes: Buffer): Report {
  const recording = readBtsnoop(bytes) ?? readPacketLogger(bytes);
  if (recording?.packets.length === 0)
    throw new ConfigError(`${name} holds no HCI packet. ${recording.losses.join(' ')}`.trim());
  if (recording) return { logs: [], capture: captureOf(name, recording) };
  const [, what, remedy] = WRAPPED.find(([signature]) => signature.test(bytes.toString('hex', 0, 4))) ?? [];
  if (what) throw new ConfigError(`${name} is ${what}, which is not read`, { remedy });

  if (/^\{"format":"hilwright[^"]*timeline"/.test(bytes.toString('latin1', 0, 64)))
    throw new ConfigError(`${name} is the timeline of a run, and no field report`, {
      remedy: 'Open the timeline.html beside it, or give it to `hilwright repro`.',
    });

  const lines = printedLinesOf(bytes);
  const btmon = readBtmonText(lines);
  const logs = decodeDevices(name, btmon?.others ?? lines);
  if (btmon || logs.length > 0) return { logs, capture: btmon && captureOf(name, btmon.recording, 'line') };
  throw new ConfigError(`${name} holds nothing recognisable: no boot, link, error or warning, and no capture`, {
    remedy: 'Ask for a text capture of the console at 115200 baud, from a reset on. The UART samples log to RTT.',
  });
}

export const readReport = (path: string): Report => reportIn(path, readBytes(path, REPORT_LIMIT));
