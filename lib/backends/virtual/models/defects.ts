import type { Defect } from '../options.js';
import type { Mcu } from './mcu.js';

const AFTER_KEY_MS = 200;
const FAULT_DUMP = `E: ***** BUS FAULT *****
E: Faulting instruction address (r15/pc): 0x00012a4c
E: >>> ZEPHYR FATAL ERROR 0: CPU exception on CPU 0
E: Resetting system
`;

// An H4 packet with a key report: type, ACL header, L2CAP header, ATT opcode and handle, then eight bytes.
const ATT_OPCODE_AT = 9;
const NOTIFICATION = 0x1b;
const KEY_AT = 14;
const REPORT_PACKET_SIZE = 20;

/** Sends the packets that `change` gives in place of each key report. */
function changeReports(mcu: Mcu, change: (packet: Buffer, key: number, keyBefore: number) => Buffer[]): void {
  const write = mcu.hci.write.bind(mcu.hci);
  let keyBefore = 0;
  mcu.hci.write = (packet) => {
    if (packet.length !== REPORT_PACKET_SIZE || packet[ATT_OPCODE_AT] !== NOTIFICATION) return write(packet);
    const key = packet.readUInt8(KEY_AT);
    change(packet, key, keyBefore).forEach(write);
    keyBefore = key;
  };
}

const withKey = (packet: Buffer, key: number) => Buffer.from(packet).fill(key, KEY_AT, KEY_AT + 1);

function afterKeyRelease(mcu: Mcu, action: (release: Buffer, key: number) => void): void {
  changeReports(mcu, (packet, key, keyBefore) => {
    if (keyBefore && !key) void mcu.sleep(AFTER_KEY_MS).then(() => action(packet, keyBefore));
    return [packet];
  });
}

/** Each defect sits between the keyboard's model and its chip, so that the model's own code stays plain. */
export const PLANT: Record<Defect, (mcu: Mcu) => void> = {
  'stuck-led'(mcu) {
    const setLed = mcu.setLed.bind(mcu);
    mcu.setLed = (led, lit) => setLed(led, lit && led !== 3);
  },
  'wrong-key': (mcu) => changeReports(mcu, (packet, key) => [withKey(packet, key && key - 1)]),
  'lost-release': (mcu) => changeReports(mcu, (packet, key, keyBefore) => (keyBefore && !key ? [] : [packet])),
  'repeated-key'(mcu) {
    const write = mcu.hci.write.bind(mcu.hci);
    afterKeyRelease(mcu, (release, key) => [withKey(release, key), release].forEach(write));
  },
  'unequal-passkeys'(mcu) {
    const print = mcu.print.bind(mcu);
    mcu.print = (text) =>
      print(text.replace(/(?<=^Passkey for .*: \d{5})\d/, (digit) => `${(Number(digit) + 1) % 10}`));
  },
  'crash-after-key': (mcu) =>
    afterKeyRelease(mcu, () => {
      mcu.print(FAULT_DUMP);
      mcu.reboot();
    }),
  'reboot-after-key': (mcu) => afterKeyRelease(mcu, () => mcu.reboot()),
};
