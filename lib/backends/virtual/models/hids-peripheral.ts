// What the keyboard's and the mouse's models have in common.
import { encodeAdvertisingData } from '../../../ble/advertising-data.js';
import { batteryService, deviceInformationService } from '../../../host/device-services.js';
import type { HidService } from '../../../host/hid-service.js';
import type { Connection } from '../../../stack/connection.js';
import type { AdvertisingSettings } from '../../../stack/gap/commands.js';
import type { Requester } from '../../../stack/gatt/database.js';
import type { Stack } from '../../../stack/stack.js';
import type { Dialect } from './dialect.js';
import type { Mcu } from './mcu.js';
import { nameOf, Security } from './security.js';

const SLOTS = 2;
const NORDIC_USB_VENDOR = 0x1915;
/** Zephyr's defaults. */
const PARAMETER_REQUEST_MS = 5000;
const PREFERRED_PARAMETERS = { minIntervalMs: 30, maxIntervalMs: 50, latency: 0, supervisionTimeoutMs: 420 };
const BATTERY_STEP_MS = 1000;
export const ADVERTISING_MS = 100;

/** Registers the services, and returns the data for undirected advertising. */
export function offerServices(
  mcu: Mcu,
  stack: Stack,
  hid: HidService,
  { name, appearance, product }: { name: string; appearance: number; product: number },
): AdvertisingSettings {
  const battery = batteryService();
  Object.assign(stack.setting.database, { name, appearance }).add(
    battery.definition,
    deviceInformationService('NordicSemiconductor', NORDIC_USB_VENDOR, product),
    hid.definition,
  );
  void (async () => {
    for (let level = 100; ; battery.set((level = level - 1 || 100), stack.connections.values()))
      await mcu.sleep(BATTERY_STEP_MS);
  })();
  return {
    kind: 'connectable',
    intervalMs: ADVERTISING_MS,
    data: encodeAdvertisingData({ appearance, flags: 6, uuids: [0x1812, 0x180f] }),
    scanResponse: encodeAdvertisingData({ name }),
  };
}

interface Link {
  connection: Connection;
  security: Security;
}

/** The two connection slots, and the queue of passkeys that wait for a button. */
export class Centrals {
  readonly #mcu: Mcu;
  readonly #dialect: Dialect;
  readonly #slots: (Link | undefined)[] = Array.from({ length: SLOTS });
  readonly #prompts: { link: Link; passkey: string }[] = [];

  constructor(mcu: Mcu, dialect: Dialect) {
    this.#mcu = mcu;
    this.#dialect = dialect;
  }

  get connections(): Connection[] {
    return this.#slots.flatMap((link) => link?.connection ?? []);
  }

  get full(): boolean {
    return !this.#slots.includes(undefined);
  }

  modeEntered(peer: Requester, boot: boolean): void {
    this.#mcu.print(`${boot ? 'Boot' : 'Report'} mode entered ${nameOf(peer)}\n`);
  }

  add(connection: Connection, onGone: (wasFull: boolean) => void): void {
    const security = new Security(connection, this.#mcu, this.#dialect, {
      askToConfirm: (passkey) => this.#prompts.push({ link, passkey }) === 1 && this.#showPrompt(),
      pairingFailed: (print) => {
        if (this.#prompts.length > 0) print();
        if (this.#prompts[0]?.link === link) this.#prompts.shift();
      },
    });
    const link: Link = { connection, security };
    this.#slots[this.#slots.indexOf(undefined)] = link;
    connection.link.on('end', (reason = 0) => {
      const wasFull = this.full;
      this.#slots[this.#slots.indexOf(link)] = undefined;
      this.#mcu.print(`Disconnected from ${nameOf(connection)}${this.#dialect.disconnectReason(reason)}\n`);
      onGone(wasFull);
    });
    this.#mcu.print(`Connected ${nameOf(connection)}\n`);
    void this.#mcu
      .busy(PARAMETER_REQUEST_MS)
      .then(() => connection.link.inBackground('its parameters', connection.parameters.update(PREFERRED_PARAMETERS)));
  }

  /** False if this press answers no prompt. */
  answer(button: number): boolean {
    const prompt = button <= 2 ? this.#prompts.shift() : undefined;
    if (!prompt) return false;
    prompt.link.security.answer(button === 1);
    this.#showPrompt();
    return true;
  }

  #showPrompt(): void {
    const [prompt] = this.#prompts;
    if (!prompt) return;
    this.#mcu.print(
      `Passkey for ${nameOf(prompt.link.connection)}: ${prompt.passkey}\n${this.#dialect.prompt(this.#mcu.firstLabel)}`,
    );
  }
}
