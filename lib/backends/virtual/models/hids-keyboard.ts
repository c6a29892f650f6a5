import { keyboardLayout } from '../../../ble/hid-layouts.js';
import { HidService } from '../../../host/hid-service.js';
import type { Connection } from '../../../stack/connection.js';
import type { AdvertisingSettings } from '../../../stack/gap/commands.js';
import type { Stack } from '../../../stack/stack.js';
import { bootBluetooth } from './boot.js';
import type { Dialect } from './dialect.js';
import { Centrals, offerServices } from './hids-peripheral.js';
import type { Mcu } from './mcu.js';
import { nameOf } from './security.js';

const IDENTITY = { name: 'Nordic_HIDS_keyboard', appearance: 0x03c1, product: 0xeeef };
const BLINK_MS = 1000;
const HELLO_ENTER = [0x0b, 0x08, 0x0f, 0x0f, 0x12, 0x28];
const LEFT_SHIFT = 0x02;
const CAPS_LOCK = 0x02;
const Led = { Advertising: 1, Connection: 2, CapsLock: 3 };

export async function runHidsKeyboard(mcu: Mcu, dialect: Dialect, nfc: boolean): Promise<void> {
  const keyboard = new HidsKeyboard(mcu, dialect, nfc, await bootBluetooth(mcu, dialect, 'Peripheral HIDS keyboard'));
  mcu.onButton((button, pressed) => keyboard.buttonChanged(button, pressed));
  if (nfc) mcu.print('NFC configuration start\nNFC configuration done\n');
  else keyboard.advertise();
  for (let blinks = 0; ; await mcu.sleep(BLINK_MS)) {
    mcu.setLed(Led.Advertising, keyboard.showsAdvertising && ++blinks % 2 === 1);
  }
}

class HidsKeyboard {
  showsAdvertising = false;
  readonly #mcu: Mcu;
  readonly #dialect: Dialect;
  readonly #nfc: boolean;
  readonly #stack: Stack;
  readonly #service: HidService;
  readonly #centrals: Centrals;
  readonly #advertising: AdvertisingSettings;
  #onAir = false;
  #answering = false;
  #typed = 0;
  #key = 0;
  #modifiers = 0;

  constructor(mcu: Mcu, dialect: Dialect, nfc: boolean, stack: Stack) {
    this.#mcu = mcu;
    this.#dialect = dialect;
    this.#nfc = nfc;
    this.#stack = stack;
    this.#centrals = new Centrals(mcu, dialect);
    this.#service = new HidService(keyboardLayout(dialect.reportId), {
      protocolModeSet: (connection, boot) => this.#centrals.modeEntered(connection, boot),
      outputWritten: (connection, boot, leds) => {
        this.#say(`${boot ? 'Boot Keyboard ' : ''}Output report has been received ${nameOf(connection)}`);
        mcu.setLed(Led.CapsLock, (leds & CAPS_LOCK) !== 0);
      },
      outputRead: () => this.#say('Output report read'),
    });
    this.#advertising = offerServices(mcu, stack, this.#service, IDENTITY);
    stack.on('connection', (connection) => this.#connected(connection));
  }

  advertise(): void {
    if (this.#onAir) return this.#say('Advertising continued');
    this.#onAir = this.showsAdvertising = true;
    void this.#stack.advertise(this.#advertising);
    this.#say('Advertising successfully started');
  }

  buttonChanged(button: number, pressed: boolean): void {
    if (pressed && this.#centrals.answer(button)) {
      this.#answering = true;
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
      if (!this.#centrals.full) this.advertise();
      else this.#say('Cannot start advertising, all connections slots are taken');
    }
  }

  #connected(connection: Connection): void {
    this.#centrals.add(connection, (wasFull) => this.#disconnected(connection, wasFull));
    this.#mcu.setLed(Led.Connection, true);
    this.#onAir = this.showsAdvertising = false;
    if (!this.#nfc && !this.#centrals.full) this.advertise();
  }

  #disconnected(connection: Connection, wasFull: boolean): void {
    this.#service.disconnected(connection);
    this.#mcu.setLed(Led.Connection, this.#centrals.connections.length > 0);
    if (!this.#nfc) {
      // The ending link still holds its connection object, so a full keyboard has none to advertise with.
      return wasFull ? this.#say('Advertising failed to start (err -12)') : this.advertise();
    }
    if (!this.#onAir) return;
    this.#say('Advertising stopped after disconnect');
    void this.#stack.stopAdvertising();
    this.#onAir = this.showsAdvertising = false;
  }

  #sendReport(): void {
    const report = Buffer.of(this.#modifiers, 0, this.#key, 0, 0, 0, 0, 0);
    const sent = this.#centrals.connections.every((connection) =>
      this.#service.send(connection, this.#service.inBootMode(connection) ? 'boot' : this.#dialect.reportId, report),
    );
    if (!sent) this.#say('Key report send error: -13');
  }

  #say(line: string): void {
    this.#mcu.print(`${line}\n`);
  }
}
