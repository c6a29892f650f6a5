import { randomBytes } from 'node:crypto';
import type { Connection, HostStack } from '../../../ble/host-stack-types.js';
import { bootBluetooth } from './boot.js';
import type { Dialect } from './dialect.js';
import { KeyboardService } from './keyboard-service.js';
import type { Mcu } from './mcu.js';
import { Security } from './security.js';

const NAME = 'Nordic_HIDS_keyboard';
const ADVERTISING_DATA = Buffer.from('0319C103020106050312180F18', 'hex');
const SLOTS = 2;
const BLINK_MS = 1000;
const HELLO_ENTER = [0x0b, 0x08, 0x0f, 0x0f, 0x12, 0x28];
const LEFT_SHIFT = 0x02;
const CAPS_LOCK = 0x02;
const Led = { Advertising: 1, Connection: 2, CapsLock: 3 };

interface Link {
  connection: Connection;
  security: Security;
  peerName: () => string;
}

export async function runHidsKeyboard(mcu: Mcu, dialect: Dialect, nfc: boolean): Promise<void> {
  const keyboard = new HidsKeyboard(mcu, dialect, nfc, await bootBluetooth(mcu, dialect, 'Peripheral HIDS keyboard'));
  mcu.onButton((button, pressed) => keyboard.buttonChanged(button, pressed));
  if (nfc) mcu.print('NFC configuration start\nNFC configuration done\n');
  else keyboard.advertise();
  for (let blinks = 0; ; await mcu.sleep(BLINK_MS)) {
    mcu.setLed(Led.Advertising, keyboard.showsAdvertising && ++blinks % 2 === 1);
  }
}

/** The central uses a private address, which the keyboard can resolve only once they have bonded. */
function privateAddress(): string {
  const bytes = randomBytes(6);
  bytes[0] = 0x40 | (bytes.readUInt8(0) & 0x3f);
  return bytes
    .toString('hex')
    .toUpperCase()
    .replace(/..(?!$)/g, '$&:');
}

class HidsKeyboard {
  showsAdvertising = false;
  readonly #mcu: Mcu;
  readonly #dialect: Dialect;
  readonly #nfc: boolean;
  readonly #stack: HostStack;
  readonly #service: KeyboardService;
  readonly #slots: (Link | undefined)[] = Array.from({ length: SLOTS });
  readonly #prompts: { link: Link; passkey: string }[] = [];
  #onAir = false;
  #answering = false;
  #typed = 0;
  #key = 0;
  #modifiers = 0;

  constructor(mcu: Mcu, dialect: Dialect, nfc: boolean, stack: HostStack) {
    this.#mcu = mcu;
    this.#dialect = dialect;
    this.#nfc = nfc;
    this.#stack = stack;
    const peer = (connection: Connection) => this.#slots.find((link) => link?.connection === connection)?.peerName();
    this.#service = new KeyboardService(dialect.reportId, {
      protocolModeSet: (connection, boot) => this.#say(`${boot ? 'Boot' : 'Report'} mode entered ${peer(connection)}`),
      outputWritten: (connection, boot, leds) => {
        this.#say(`${boot ? 'Boot Keyboard ' : ''}Output report has been received ${peer(connection)}`);
        mcu.setLed(Led.CapsLock, (leds & CAPS_LOCK) !== 0);
      },
      outputRead: () => this.#say('Output report read'),
    });
    stack.gattDb.setDeviceName(NAME);
    stack.gattDb.addServices([this.#service.definition]);
    stack.setAdvertisingData(ADVERTISING_DATA);
    stack.setScanResponseData(Buffer.concat([Buffer.of(NAME.length + 1, 0x09), Buffer.from(NAME)]));
  }

  advertise(): void {
    if (this.#onAir) return this.#say('Advertising continued');
    this.#onAir = this.showsAdvertising = true;
    this.#stack.startAdvertising({}, (_status, connection) => connection && this.#connected(connection));
    this.#say('Advertising successfully started');
  }

  buttonChanged(button: number, pressed: boolean): void {
    const prompt = pressed && button <= 2 ? this.#prompts.shift() : undefined;
    if (prompt) {
      this.#answering = true;
      prompt.link.security.answer(button === 1);
      this.#showPrompt();
    } else if (button <= 2 && this.#answering) {
      this.#answering = false;
    } else if (button === 1) {
      this.#key = pressed ? (HELLO_ENTER[this.#typed % HELLO_ENTER.length] ?? 0) : 0;
      if (!pressed) this.#typed++;
      this.#sendReport();
    } else if (button === 2) {
      this.#modifiers = pressed ? LEFT_SHIFT : 0;
      this.#sendReport();
    } else if (button === 4 && this.#nfc) {
      if (this.#slots.includes(undefined)) this.advertise();
      else this.#say('Cannot start advertising, all connections slots are taken');
    }
  }

  #connected(connection: Connection): void {
    const unresolved = privateAddress();
    const peerName = () => `${connection.smp.isBonded ? connection.peerAddress : unresolved} (random)`;
    const security = new Security(connection, this.#mcu, this.#dialect, {
      peerName,
      askToConfirm: (passkey) => this.#prompts.push({ link, passkey }) === 1 && this.#showPrompt(),
      pairingFailed: (print) => {
        if (this.#prompts.length > 0) print();
        if (this.#prompts[0]?.link === link) this.#prompts.shift();
      },
    });
    const link: Link = { connection, security, peerName };
    this.#slots[this.#slots.indexOf(undefined)] = link;
    connection.on('disconnect', (reason) => this.#disconnected(link, reason));
    this.#say(`Connected ${peerName()}`);
    this.#mcu.setLed(Led.Connection, true);
    this.#onAir = this.showsAdvertising = false;
    if (!this.#nfc && this.#slots.includes(undefined)) this.advertise();
  }

  #disconnected(link: Link, reason: number): void {
    const wasFull = !this.#slots.includes(undefined);
    this.#slots[this.#slots.indexOf(link)] = undefined;
    this.#service.disconnected(link.connection);
    this.#say(`Disconnected from ${link.peerName()}${this.#dialect.disconnectReason(reason)}`);
    this.#mcu.setLed(Led.Connection, this.#slots.some(Boolean));
    if (!this.#nfc) {
      // The ending link still holds its connection object, so a full keyboard has none to advertise with.
      return wasFull ? this.#say('Advertising failed to start (err -12)') : this.advertise();
    }
    if (!this.#onAir) return;
    this.#say('Advertising stopped after disconnect');
    this.#stack.stopAdvertising();
    this.#onAir = this.showsAdvertising = false;
  }

  #showPrompt(): void {
    const [prompt] = this.#prompts;
    if (!prompt) return;
    this.#mcu.print(
      `Passkey for ${prompt.link.peerName()}: ${prompt.passkey}\n${this.#dialect.prompt(this.#mcu.firstLabel)}`,
    );
  }

  #sendReport(): void {
    const report = Buffer.of(this.#modifiers, 0, this.#key, 0, 0, 0, 0, 0);
    const sent = this.#slots.every((link) => !link || this.#service.send(link.connection, report));
    if (!sent) this.#say('Key report send error: -13');
  }

  #say(line: string): void {
    this.#mcu.print(`${line}\n`);
  }
}
