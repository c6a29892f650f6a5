import type { Mcu } from '../models/mcu.js';

// Ways to get between a model and its chip, so that the model's own code stays plain.

const ACL_PACKET = 0x02;
const ATT_CHANNEL = 0x04;
/** The packet's type, then the ACL and L2CAP headers. */
const HEADERS_SIZE = 9;

export const Att = { Error: 0x01, Read: 0x0a, ReadResponse: 0x0b, Write: 0x12, Notification: 0x1b, WriteCommand: 0x52 };
/** In a write or a notification, the value follows the opcode and the handle. */
export const VALUE_AT = 3;

type Change = (pdu: Buffer, send: (pdu: Buffer) => void) => void;

/** Only PDUs that fit one packet are changed, which is all of them at the default MTU. */
function intercept(opcode: number, change: Change, pass: (packet: Buffer) => void): (packet: Buffer) => void {
  return (packet) => {
    const whole =
      packet[0] === ACL_PACKET &&
      packet.length > HEADERS_SIZE &&
      packet.readUInt16LE(5) === packet.length - HEADERS_SIZE;
    if (!whole || packet.readUInt16LE(7) !== ATT_CHANNEL || packet[HEADERS_SIZE] !== opcode) return pass(packet);
    change(Buffer.from(packet.subarray(HEADERS_SIZE)), (pdu) => {
      const changed = Buffer.concat([packet.subarray(0, HEADERS_SIZE), pdu]);
      changed.writeUInt16LE(pdu.length + 4, 3);
      changed.writeUInt16LE(pdu.length, 5);
      pass(changed);
    });
  };
}

export function onSending({ hci }: Mcu, opcode: number, change: Change): void {
  hci.write = intercept(opcode, change, hci.write.bind(hci));
}

export function onReceiving({ hci }: Mcu, opcode: number, change: Change): void {
  const emit = hci.emit.bind(hci);
  const receive = intercept(opcode, change, (packet) => emit('data', packet));
  hci.emit = (event, ...args: unknown[]) => {
    if (event !== 'data') return emit(event, ...args);
    receive(args[0] as Buffer);
    return true;
  };
}

/** Replaces bytes, given in hex, in every packet to the controller. */
export function replaceInPackets({ hci }: Mcu, right: string, wrong: string): void {
  const write = hci.write.bind(hci);
  hci.write = (packet) => {
    const at = packet.indexOf(right, 0, 'hex');
    write(at < 0 ? packet : Buffer.from(packet).fill(wrong, at, at + wrong.length / 2, 'hex'));
  };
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
