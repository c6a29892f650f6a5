import { encodeAdvertisingData } from '../../ble/advertising-data.js';
import { AdvertisingReader, type AdvertisingReport } from '../../ble/advertising-reports.js';
import type { Answer } from '../../ble/hci-answers.js';
import type { Command, CommandName } from '../../ble/hci-commands.js';
import { Status } from '../../ble/hci-values.js';
import { CommandRefusal } from '../../stack/errors.js';
import type { Noble, NobleBinding, NoblePeripheral } from './package.js';
import type { Wire } from './wire.js';

type Discovery = [
  address: string,
  addressType: string,
  connectable: boolean,
  advertisement: NoblePeripheral['advertisement'],
  rssi: number,
];

const PARAMETERS: CommandName[] = ['LeSetScanParameters', 'LeSetExtendedScanParameters'];

export const plainAddress = (address: string): string => address.toUpperCase().replaceAll('-', ':');

/** Scans until `signal` aborts, and resolves once the scan has started. `onRefusal` may also be called after that. */
export async function scan(
  { noble, binding, wire }: { noble: Noble; binding: NobleBinding; wire: Wire | undefined },
  signal: AbortSignal,
  listener: (report: AdvertisingReport) => void,
  onRefusal: (refusal: CommandRefusal) => void,
): Promise<void> {
  // noble's peripherals keep what a device advertised earlier, perhaps under another test's firmware.
  if (binding._gap) binding._gap._discoveries = {};
  // A device is handed over only when noble knows it too, and so can connect to it.
  const take = wire ? holdReports(wire, signal) : rebuiltReports;
  const onDiscover = (_id: string, ...discovery: Discovery) => take(discovery).forEach(listener);
  // The kernel stops the adapter's scan, whoever began it, when it drops an attempt to connect.
  const resume = () => binding.startScanning([], true);
  binding.on('discover', onDiscover).on('scanStop', resume);
  signal.addEventListener('abort', () => binding.off('discover', onDiscover).off('scanStop', resume));
  const enabled = wire && whenEnabled(wire, signal, onRefusal);
  await Promise.all([enabled, noble.startScanningAsync([], true)]);
}

/** noble first stops any scan, and mistakes the success of that command for the start of its own. */
function whenEnabled(wire: Wire, signal: AbortSignal, onRefusal: (refusal: CommandRefusal) => void): Promise<void> {
  return new Promise((resolve) => {
    const onAnswer = (command: Command, { status }: Answer, isOurs: boolean) => {
      const enables = 'enable' in command && command.enable === 1;
      if (!isOurs || !(enables || PARAMETERS.includes(command.name))) return;
      if (status !== Status.Success) onRefusal(new CommandRefusal(command.name, status));
      else if (enables) resolve();
    };
    wire.on('answer', onAnswer);
    signal.addEventListener('abort', () => wire.off('answer', onAnswer));
  });
}

/** noble misreads extended reports: it forgets a device's UUIDs at its scan response, and makes up its power. */
function holdReports(wire: Wire, signal: AbortSignal): (discovery: Discovery) => AdvertisingReport[] {
  const [reader, held] = [new AdvertisingReader(), new Map<string, AdvertisingReport[]>()];
  const onPacket = (_direction: string, packet: Buffer) => {
    for (const report of reader.read(packet) ?? [])
      held.set(report.address, [...(held.get(report.address) ?? []), report]);
  };
  wire.on('packet', onPacket);
  signal.addEventListener('abort', () => wire.off('packet', onPacket));
  return ([address]) => held.get(plainAddress(address))?.splice(0) ?? [];
}

/**
 * For systems that expose no HCI packets. noble keeps only some fields, and has already merged the scan response in.
 */
function rebuiltReports([address, addressType, connectable, advertisement, rssi]: Discovery): AdvertisingReport[] {
  const data = encodeAdvertisingData({
    name: advertisement.localName,
    uuids: advertisement.serviceUuids,
    txPower: advertisement.txPowerLevel,
    manufacturerData: advertisement.manufacturerData,
    serviceData: Object.fromEntries((advertisement.serviceData ?? []).map((one) => [one.uuid, one.data])),
  });
  const device = {
    address: plainAddress(address),
    addressType: addressType === 'public' ? 'public' : 'random',
    rssi,
  } as const;
  return [
    { ...device, kind: connectable ? 'connectable' : 'broadcast', data },
    { ...device, kind: 'scan-response', data: Buffer.alloc(0) },
  ];
}
