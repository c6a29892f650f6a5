import { DEBUG_PRIVATE_KEY } from '../../../ble/debug-key.js';
import type { Mcu } from '../models/mcu.js';
import { Att, onButtons, onLed, onPrint, onReceiving, onSending, replaceInPackets, VALUE_AT } from './tampering.js';

const AFTER_KEY_MS = 200;
const LATE_MS = 1500;
const FAULT_DUMP = `E: ***** BUS FAULT *****
E: Faulting instruction address (r15/pc): 0x00012a4c
E: >>> ZEPHYR FATAL ERROR 0: CPU exception on CPU 0
E: Resetting system
`;
const [MODIFIERS_AT, KEY_AT, KEY_REPORT_END] = [VALUE_AT, VALUE_AT + 2, VALUE_AT + 8];
const NEEDS_SECURITY = [0x05, 0x0f];

type Plant = (mcu: Mcu) => void;
type Send = (pdu: Buffer) => void;

const changed = (pdu: Buffer, at: number, byte: number) => Buffer.from(pdu).fill(byte, at, at + 1);

/** `released` is the key that this report lets go of, or 0. */
const keyReports =
  (change: (report: Buffer, send: Send, released: number, mcu: Mcu) => void): Plant =>
  (mcu) => {
    let keyBefore = 0;
    onSending(mcu, Att.Notification, (pdu, send) => {
      if (pdu.length !== KEY_REPORT_END) return send(pdu);
      change(pdu, send, pdu[KEY_AT] ? 0 : keyBefore, mcu);
      keyBefore = pdu.readUInt8(KEY_AT);
    });
  };

const afterRelease = (action: (mcu: Mcu, resend: () => void) => void) =>
  keyReports((report, send, released, mcu) => {
    send(report);
    const resend = () => [changed(report, KEY_AT, released), report].forEach(send);
    if (released) void mcu.sleep(AFTER_KEY_MS).then(() => action(mcu, resend));
  });

/** The first value that a central writes without response is the protocol mode. */
const ignoresMode =
  (mode: number): Plant =>
  (mcu) => {
    let modeHandle: number | undefined;
    onReceiving(mcu, Att.WriteCommand, (pdu, deliver) => {
      modeHandle ??= pdu.readUInt16LE(1);
      if (pdu.readUInt16LE(1) !== modeHandle || pdu[VALUE_AT] !== mode) deliver(pdu);
    });
  };

const forgetsBonds: Plant = (mcu) => (mcu.settings = new Map());

/** Drops the second of every three. */
function dropsChunks<T>(pass: (chunk: T) => void): (chunk: T) => void {
  let count = 0;
  return (chunk) => ++count % 3 === 2 || pass(chunk);
}

const KEYBOARD = {
  'stuck-led': (mcu) => onLed(mcu, 3, () => {}),
  'caps-led-stays-lit': (mcu) => onLed(mcu, 3, (lit, set) => lit && set(3, true)),
  'caps-led-inverted': (mcu) => onLed(mcu, 3, (lit, set) => set(3, !lit)),
  'caps-on-fourth-led': (mcu) => onLed(mcu, 3, (lit, set) => set(4, lit)),
  'connection-led-dark': (mcu) => onLed(mcu, 2, () => {}),
  'connection-led-stays-lit': (mcu) => onLed(mcu, 2, (lit, set) => lit && set(2, true)),
  'advertising-led-steady': (mcu) => onLed(mcu, 1, (lit, set) => lit && set(1, true)),
  'blinks-too-fast'(mcu) {
    const sleep = mcu.sleep.bind(mcu);
    mcu.sleep = (ms) => sleep(ms / 2);
  },
  'wrong-key': keyReports((report, send) => send(changed(report, KEY_AT, Math.max(0, report.readUInt8(KEY_AT) - 1)))),
  'lost-release': keyReports((report, send, released) => released || send(report)),
  'repeated-key': afterRelease((_, resend) => resend()),
  'duplicated-report': keyReports((report, send) => (report[KEY_AT] ? [report, report] : [report]).forEach(send)),
  'late-report': keyReports((report, send, _, mcu) => void mcu.sleep(LATE_MS).then(() => send(report))),
  'wrong-modifier': keyReports((report, send) =>
    send(changed(report, MODIFIERS_AT, report.readUInt8(MODIFIERS_AT) >> 1)),
  ),
  'stuck-shift': (mcu) => {
    let modifiers = 0;
    keyReports((report, send) => send(changed(report, MODIFIERS_AT, (modifiers |= report.readUInt8(MODIFIERS_AT)))))(
      mcu,
    );
  },
  'short-report': keyReports((report, send) => send(report.subarray(0, -1))),
  'bouncing-button': (mcu) =>
    onButtons(mcu, (button, pressed, deliver) =>
      (button === 1 && pressed ? [true, false, true] : [pressed]).forEach((level) => deliver(button, level)),
    ),
  'ignores-boot-mode': ignoresMode(0),
  'stays-in-boot-mode': ignoresMode(1),
  'caps-reads-back-off': (mcu) =>
    onSending(mcu, Att.ReadResponse, (pdu, send) => send(pdu.length === 2 && pdu[1] === 2 ? changed(pdu, 1, 0) : pdu)),
  'bond-not-stored': forgetsBonds,
  'reads-without-encryption': (mcu) =>
    onSending(mcu, Att.Error, (pdu, send) =>
      send(pdu[1] === Att.Read && NEEDS_SECURITY.includes(pdu.readUInt8(4)) ? Buffer.of(Att.ReadResponse, 1, 1) : pdu),
    ),
  'unequal-passkeys': (mcu) =>
    onPrint(mcu, (text) => text.replace(/(?<=^Passkey for .*: \d{5})\d/, (digit) => `${(Number(digit) + 1) % 10}`)),
  'reject-accepts'(mcu) {
    let prompting = false;
    onPrint(mcu, (text) => {
      prompting = text.startsWith('Passkey') || (prompting && !text.startsWith('Numeric'));
      return text;
    });
    onButtons(mcu, (button, pressed, deliver) => deliver(prompting && button === 2 ? 1 : button, pressed));
  },
  'debug-key': (mcu) => (mcu.privateKey = DEBUG_PRIVATE_KEY),
  'no-hid-uuid': (mcu) => replaceInPackets(mcu, '05031218', '05030a18'),
  'wrong-appearance': (mcu) => replaceInPackets(mcu, '0319c103', '0319c203'),
  'wrong-report-map': (mcu) => replaceInPackets(mcu, '05010906a101', '05010902a101'),
  'crash-after-key': afterRelease((mcu) => {
    mcu.print(FAULT_DUMP);
    mcu.reboot();
  }),
  'reboot-after-key': afterRelease((mcu) => mcu.reboot()),
} satisfies Record<string, Plant>;

const CENTRAL = {
  'central-bond-not-stored': forgetsBonds,
  'central-writes-num-lock': (mcu) =>
    onSending(mcu, Att.WriteCommand, (pdu, send) => send(pdu[VALUE_AT] === 2 ? changed(pdu, VALUE_AT, 1) : pdu)),
  'central-never-rescans': (mcu) =>
    onPrint(mcu, (text) => {
      if (text.startsWith('Disconnected')) replaceInPackets(mcu, '010c200201', '010c200200');
      return text;
    }),
} satisfies Record<string, Plant>;

const MOUSE = {
  'mouse-axes-swapped': (mcu) =>
    onSending(mcu, Att.Notification, (pdu, send) => {
      // A movement is two signed numbers of 12 bits.
      if (pdu.length === VALUE_AT + 3) {
        const both = pdu.readUIntLE(VALUE_AT, 3);
        pdu.writeUIntLE((both >> 12) | ((both & 0xfff) << 12), VALUE_AT, 3);
      }
      send(pdu);
    }),
  'mouse-bond-not-stored': forgetsBonds,
} satisfies Record<string, Plant>;

const UART_PERIPHERAL = {
  'uart-drops-chunk'(mcu) {
    mcu.write = dropsChunks(mcu.write.bind(mcu));
  },
  'uart-echoes'(mcu) {
    const listen = mcu.onUart.bind(mcu);
    mcu.onUart = (receive) => listen((bytes) => [mcu.write.bind(mcu), receive].forEach((take) => take(bytes)));
  },
} satisfies Record<string, Plant>;

const UART_CENTRAL = {
  'uart-cuts-full-chunk': (mcu) => onSending(mcu, Att.Write, (pdu, send) => send(pdu.subarray(0, VALUE_AT + 19))),
} satisfies Record<string, Plant>;

export const DEFECTS_BY_MODEL = {
  peripheral_hids_keyboard: KEYBOARD,
  central_hids: CENTRAL,
  peripheral_hids_mouse: MOUSE,
  peripheral_uart: UART_PERIPHERAL,
  central_uart: UART_CENTRAL,
};

export const PLANT = { ...KEYBOARD, ...CENTRAL, ...MOUSE, ...UART_PERIPHERAL, ...UART_CENTRAL };
export type Defect = keyof typeof PLANT;
export const DEFECTS = Object.keys(PLANT) as Defect[];
