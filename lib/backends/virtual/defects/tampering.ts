// Hooks between a model and its chip, so that the models' own code contains no defects.
import { type AclPacket, buildAcl, buildFrame, Channel, frameStartIn, parseAcl } from '../../../ble/acl.js';
import { type AdvertisingFields, encodeAdvertisingData } from '../../../ble/advertising-data.js';
import { Att, type AttName, type AttPdu } from '../../../ble/att.js';
import { type Command, type CommandName, Commands } from '../../../ble/hci-commands.js';
import type { Mcu } from '../models/mcu.js';
import { type AclChange, onPacketToHost, Outlet } from './outlet.js';

type Change<Name extends AttName> = (pdu: AttPdu<Name>, send: (pdu: AttPdu) => void) => void;

/** Only PDUs that fit one packet are changed, which is all of them at the default MTU. */
function pduIn({ continues, data }: AclPacket): AttPdu | undefined {
  const frame = continues ? undefined : frameStartIn(data);
  return frame?.channel === Channel.Att && frame.payload.length === frame.length ? Att.parse(frame.payload) : undefined;
}

const intercept =
  <Name extends AttName>(name: Name, change: Change<Name>): AclChange =>
  (packet, pass) => {
    const pdu = pduIn(packet);
    if (pdu?.name !== name) return pass(packet);
    change(pdu as AttPdu<Name>, (changed) =>
      pass({ ...packet, data: buildFrame({ channel: Channel.Att, payload: Att.build(changed) }) }),
    );
  };

export function onSending<Name extends AttName>({ hci }: Mcu, name: Name, change: Change<Name>): void {
  Outlet.of(hci).add(intercept(name, change));
}

export function onReceiving<Name extends AttName>({ hci }: Mcu, name: Name, change: Change<Name>): void {
  onPacketToHost(hci, (packet, deliver) => {
    const acl = parseAcl(packet);
    if (acl) intercept(name, change)(acl, (changed) => deliver(buildAcl(changed, 'controller')));
    else deliver(packet);
  });
}

export function onCommand<Name extends CommandName>(
  { hci }: Mcu,
  name: Name,
  change: (command: Command<Name>) => Command,
): void {
  const write = hci.write.bind(hci);
  hci.write = (packet) => {
    const command = Commands.parse(packet);
    write(command?.name === name ? Commands.build(change(command as Command<Name>)) : packet);
  };
}

function replaced(bytes: Buffer, right: Buffer, wrong: Buffer): Buffer {
  const at = bytes.indexOf(right);
  return at < 0 ? bytes : Buffer.concat([bytes.subarray(0, at), wrong, bytes.subarray(at + right.length)]);
}

/** Replaces bytes, given in hex, by as many others in all that the model sends on a link. */
export function replaceInData({ hci }: Mcu, right: string, wrong: string): void {
  Outlet.of(hci).add((packet, send) =>
    send({ ...packet, data: replaced(packet.data, Buffer.from(right, 'hex'), Buffer.from(wrong, 'hex')) }),
  );
}

export function replaceInAdvertising(mcu: Mcu, right: AdvertisingFields, wrong: AdvertisingFields): void {
  onCommand(mcu, 'LeSetAdvertisingData', (command) => ({
    ...command,
    data: replaced(command.data, encodeAdvertisingData(right), encodeAdvertisingData(wrong)),
  }));
}

export function onLed(mcu: Mcu, which: number, change: (lit: boolean, setLed: Mcu['setLed']) => void): void {
  const setLed = mcu.setLed.bind(mcu);
  mcu.setLed = (led, lit) => (led === which ? change(lit, setLed) : setLed(led, lit));
}

export function onButtons(
  mcu: Mcu,
  change: (button: number, pressed: boolean, deliver: (button: number, pressed: boolean) => void) => void,
): void {
  const listen = mcu.onButton.bind(mcu);
  mcu.onButton = (deliver) => listen((button, pressed) => change(button, pressed, deliver));
}

export function onPrint(mcu: Mcu, change: (text: string) => string): void {
  const print = mcu.print.bind(mcu);
  mcu.print = (text) => print(change(text));
}
