import type { SeenServer, Side } from '../../ble/discovery.js';
import { Gatt, REPORT_REFERENCE } from '../../ble/gatt.js';
import { HidDecoder } from '../../ble/hid-decoder.js';
import { parseReportMap, ReportMapError } from '../../ble/report-map.js';
import { type CapturedLink, type CaptureEvent, having } from './events.js';

const [REPORT, REPORT_MAP] = ['2a4d', '2a4b'];
const BOOT_INPUTS: Record<string, 'keyboard boot' | 'mouse boot'> = { '2a22': 'keyboard boot', '2a33': 'mouse boot' };

/**
 * Names a link's handles and decodes its reports, using the whole capture, since the discovery may be on a later link.
 * Returns an event for each unusable report map.
 */
export function nameAttributes(link: CapturedLink, servers: Record<Side, SeenServer>): CaptureEvent[] {
  const unreadable: CaptureEvent[] = [];
  const decoders = new Map<Buffer, HidDecoder | undefined>();
  const boot = new HidDecoder([]);
  const decoderOf = (map: Buffer, { at, timeMs }: CaptureEvent) => {
    try {
      if (!decoders.has(map)) decoders.set(map, new HidDecoder(parseReportMap(map)));
    } catch (error) {
      if (!(error instanceof ReportMapError)) throw error;
      decoders.set(map, undefined);
      unreadable.push({ type: 'unreadable-report-map', problem: error.message, at, timeMs, link: link.number });
    }
    return decoders.get(map);
  };
  const inputs = new Map<number, { map: Buffer | undefined; id: number | undefined }>();

  for (const event of having(link.events, 'request', 'notification')) {
    const { handle, value, isCut } = event;
    if (event.type === 'request' && (event.operation === 'discovery' || event.operation === 'other')) continue;
    const { table } = (event.type === 'request') === (event.by === 'host') ? servers.peer : servers.host;
    const { uuid = '' } = (event.attribute = table.nameOf(handle)) ?? {};
    if (
      uuid === Gatt.DeviceName &&
      table === servers.peer.table &&
      event.type === 'request' &&
      event.operation === 'read'
    )
      link.name ??= value?.toString();
    if (event.type !== 'notification' || isCut) continue;
    const source = BOOT_INPUTS[uuid];
    if (source) event.report = { protocol: 'boot', ...boot.decode(source, [...event.value]) };
    if (uuid !== REPORT) continue;
    if (!inputs.has(handle))
      inputs.set(handle, {
        map: table.valueBeside(handle, REPORT_MAP),
        id: REPORT_REFERENCE.parseStart(table.valueBeside(handle, Gatt.ReportReference) ?? Buffer.of()).id,
      });
    const { map, id } = inputs.get(handle) ?? {};
    const meaning = map && id !== undefined && decoderOf(map, event)?.decode(id, [...event.value]);
    if (meaning) event.report = { protocol: 'report', id, ...meaning };
  }
  return unreadable;
}
