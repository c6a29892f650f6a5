import { asksForSecurity, Att } from '../../../ble/att.js';
import { DEBUG_PRIVATE_KEY } from '../../../ble/debug-key.js';
import { rest, u8, u24, type Values } from '../../../ble/fields.js';
import { Layout } from '../../../ble/layout.js';
import { erasedSettings, type Mcu } from '../models/mcu.js';
import {
  onButtons,
  onCommand,
  onLed,
  onPrint,
  onReceiving,
  onSending,
  replaceInAdvertising,
  replaceInData,
} from './tampering.js';

const AFTER_KEY_MS = 200;
const LATE_MS = 1500;
const FAULT_DUMP = `E: ***** BUS FAULT *****
E: Faulting instruction address (r15/pc): 0x00012a4c
E: >>> ZEPHYR FATAL ERROR 0: CPU exception on CPU 0
E: Resetting system
`;
const KEY_REPORT = new Layout({ modifiers: u8, reserved: u8, key: u8, otherKeys: rest });
const KEY_REPORT_SIZE = 8;
/** Two signed numbers of 12 bits. */
const MOVEMENT = new Layout({ both: u24 });
const Leds = { NumLock: Buffer.of(1), CapsLock: Buffer.of(2), None: Buffer.of(0) };

type Plant = (mcu: Mcu) => void;
type KeyReport = Values<typeof KEY_REPORT.fields>;

/** `released` is the key that this report lets go of, or 0. */
const keyReports =
  (change: (report: KeyReport, send: (report: KeyReport) => void, released: number, mcu: Mcu) => void): Plant =>
  (mcu) => {
    let keyBefore = 0;
    onSending(mcu, 'Notification', (pdu, send) => {
      const report = pdu.value.length === KEY_REPORT_SIZE && KEY_REPORT.parse(pdu.value);
      if (!report) return send(pdu);
      change(report, (changed) => send({ ...pdu, value: KEY_REPORT.build(changed) }), report.key ? 0 : keyBefore, mcu);
      keyBefore = report.key;
    });
  };

const afterRelease = (action: (mcu: Mcu, resend: () => void) => void) =>
  keyReports((report, send, released, mcu) => {
    send(report);
    const resend = () => [{ ...report, key: released }, report].forEach(send);
    if (released) void mcu.sleep(AFTER_KEY_MS).then(() => action(mcu, resend));
  });

/** The first value that a central writes without response is the protocol mode. */
const ignoresMode =
  (mode: number): Plant =>
  (mcu) => {
    let modeHandle: number | undefined;
    onReceiving(mcu, 'WriteCommand', (pdu, deliver) => {
      modeHandle ??= pdu.handle;
      if (pdu.handle !== modeHandle || pdu.value[0] !== mode) deliver(pdu);
    });
  };

const forgetsBonds: Plant = (mcu) => (mcu.settings = erasedSettings());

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
  'wrong-key': keyReports((report, send) => send({ ...report, key: Math.max(0, report.key - 1) })),
  'lost-release': keyReports((report, send, released) => released || send(report)),
  'repeated-key': afterRelease((_, resend) => resend()),
  'duplicated-report': keyReports((report, send) => (report.key ? [report, report] : [report]).forEach(send)),
  'late-report': keyReports((report, send, _, mcu) => void mcu.sleep(LATE_MS).then(() => send(report))),
  'wrong-modifier': keyReports((report, send) => send({ ...report, modifiers: report.modifiers >> 1 })),
  'stuck-shift'(mcu) {
    let modifiers = 0;
    keyReports((report, send) => send({ ...report, modifiers: (modifiers |= report.modifiers) }))(mcu);
  },
  'short-report': keyReports((report, send) => send({ ...report, otherKeys: report.otherKeys.subarray(0, -1) })),
  'bouncing-button': (mcu) =>
    onButtons(mcu, (button, pressed, deliver) =>
      (button === 1 && pressed ? [true, false, true] : [pressed]).forEach((level) => deliver(button, level)),
    ),
  'ignores-boot-mode': ignoresMode(0),
  'stays-in-boot-mode': ignoresMode(1),
  'caps-reads-back-off': (mcu) =>
    onSending(mcu, 'ReadResponse', (pdu, send) =>
      send(pdu.value.equals(Leds.CapsLock) ? { ...pdu, value: Leds.None } : pdu),
    ),
  'bond-not-stored': forgetsBonds,
  'reads-without-encryption': (mcu) =>
    onSending(mcu, 'ErrorResponse', (pdu, send) => {
      const refusesRead = pdu.request === Att.codeOf('ReadRequest') && asksForSecurity(pdu.error);
      send(refusesRead ? { name: 'ReadResponse', value: Buffer.of(1, 1) } : pdu);
    }),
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
  'no-hid-uuid': (mcu) => replaceInAdvertising(mcu, { uuids: [0x1812, 0x180f] }, { uuids: [0x180a, 0x180f] }),
  'wrong-appearance': (mcu) => replaceInAdvertising(mcu, { appearance: 0x03c1 }, { appearance: 0x03c2 }),
  'wrong-report-map': (mcu) => replaceInData(mcu, '05010906a101', '05010902a101'),
  'crash-after-key': afterRelease((mcu) => {
    mcu.print(FAULT_DUMP);
    mcu.reboot();
  }),
  'reboot-after-key': afterRelease((mcu) => mcu.reboot()),
} satisfies Record<string, Plant>;

const CENTRAL = {
  'central-bond-not-stored': forgetsBonds,
  'central-writes-num-lock': (mcu) =>
    onSending(mcu, 'WriteCommand', (pdu, send) =>
      send(pdu.value.equals(Leds.CapsLock) ? { ...pdu, value: Leds.NumLock } : pdu),
    ),
  'central-never-rescans': (mcu) =>
    onPrint(mcu, (text) => {
      if (text.startsWith('Disconnected')) onCommand(mcu, 'LeSetScanEnable', (command) => ({ ...command, enable: 0 }));
      return text;
    }),
} satisfies Record<string, Plant>;

const MOUSE = {
  'mouse-axes-swapped': (mcu) =>
    onSending(mcu, 'Notification', (pdu, send) => {
      const both = MOVEMENT.parse(pdu.value)?.both;
      send(both ? { ...pdu, value: MOVEMENT.build({ both: (both >> 12) | ((both & 0xfff) << 12) }) } : pdu);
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
  'uart-cuts-full-chunk': (mcu) =>
    onSending(mcu, 'WriteRequest', (pdu, send) => send({ ...pdu, value: pdu.value.subarray(0, 19) })),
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
