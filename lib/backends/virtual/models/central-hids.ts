import { Status } from '../../../ble/hci-values.js';
import { HID } from '../../../ble/hid-uuids.js';
import type { Connection } from '../../../stack/connection.js';
import { AttRefusal, unlessRefused } from '../../../stack/errors.js';
import type { DescribedCharacteristic as Characteristic } from '../../../stack/gatt/client.js';
import type { Stack } from '../../../stack/stack.js';
import { bootBluetooth } from './boot.js';
import { ContinuousReceiving } from './continuous-receiving.js';
import type { Dialect } from './dialect.js';
import { discoverHidService, type HidService, readInputReports, subscribe } from './gatt-client.js';
import type { Mcu } from './mcu.js';
import { connectToFirst } from './scan-library.js';
import { nameOf, Security } from './security.js';

const DISCOVERY_MS = 1050;
/** Before pairing, the real stacks exchange features and make a key pair. */
const PAIRING_LEAD_MS = 200;
const CAPS_LOCK = 0x02;

const byte = (value: number) => `0x${value.toString(16)}`;

interface Link {
  connection: Connection;
  security: Security;
  prompting: boolean;
  service?: HidService;
  /** Present once the service is ready for use. */
  mode?: 'BOOT' | 'REPORT';
  /** A read that was refused, and waits for the link to be secured. */
  afterSecurity?: (secured: boolean) => void;
}

export async function runCentralHids(mcu: Mcu, dialect: Dialect): Promise<void> {
  const central = new CentralHids(mcu, dialect, await bootBluetooth(mcu, dialect, 'Central HIDS', { privacy: true }));
  mcu.onButton((button, pressed) => pressed && central.press(button));
  central.scan();
  mcu.print('Scanning successfully started\n');
}

class CentralHids {
  readonly #mcu: Mcu;
  readonly #dialect: Dialect;
  readonly #stack: Stack;
  #link: Link | undefined;
  readonly #continuous: ContinuousReceiving | undefined;
  #capsLock = 0;
  #otherButtonMode = false;

  constructor(mcu: Mcu, dialect: Dialect, stack: Stack) {
    this.#mcu = mcu;
    this.#dialect = dialect;
    this.#stack = stack;
    this.#continuous = dialect.isRewritten ? new ContinuousReceiving(mcu) : undefined;
  }

  scan(): void {
    connectToFirst(this.#mcu, this.#stack, HID, {
      matched: (peer, { kind }) =>
        this.#say(
          kind === 'directed'
            ? `Direct advertising received from ${peer}`
            : `Filters matched on UUID 0x1812.\nAddress: ${peer} connectable: ${kind === 'connectable' ? 'yes' : 'no'}`,
        ),
      picky: this.#dialect.isRewritten,
      connected: (connection) => this.#connected(connection),
      failed: (peer) => {
        this.#say(`Failed to connect to ${peer}${this.#dialect.connectFailure(Status.UnknownConnection)}`);
        this.scan();
      },
    });
  }

  press(button: number): void {
    const link = this.#link;
    if (link?.prompting) {
      if (button > 2) return;
      link.prompting = false;
      return link.security.answer(button === 1);
    }
    const { isRewritten } = this.#dialect;
    if (button === 4 && isRewritten) {
      this.#otherButtonMode = !this.#otherButtonMode;
      return this.#say(`Alternative button functions ${this.#otherButtonMode ? 'activated' : 'deactivated'}.`);
    }
    if (button > 3 || this.#otherButtonMode) return;
    // In the reworked sample, a refused press toggles the value too.
    if (isRewritten && button !== 2) this.#capsLock ^= CAPS_LOCK;
    if (!link?.service || !link.mode)
      return this.#say(isRewritten && button < 3 ? 'No HID device ready' : 'HID device not ready');
    if (button === 2) return this.#switchProtocol(link, link.service);
    const output = link.service.bootKeyboardOutput;
    if (!output && !isRewritten) return this.#say('HID device does not have Keyboard OUT report');
    if (!output)
      return this.#say(
        button === 1 ? 'No HID device with keyboard OUT report' : 'HID device missing keyboard OUT report',
      );
    if (button === 1 && link.mode !== 'BOOT') return this.#say('This function works only in BOOT Report mode');
    if (!isRewritten) this.#capsLock ^= CAPS_LOCK;
    const { connection } = link;
    if (button === 3)
      return connection.link.inBackground('its LEDs', this.#writeCapsLockAndReadBack(connection, output));
    void connection.client.writeWithoutResponse(output.handle, Buffer.of(this.#capsLock));
    const value = `val: ${byte(this.#capsLock)}`;
    this.#say(`Caps lock ${isRewritten ? `sent, ${value}` : `send (${value})`}\nCaps lock sent`);
  }

  #connected(connection: Connection): void {
    const peer = nameOf(connection);
    this.#say(`Connected: ${peer}`);
    const security = new Security(connection, this.#mcu, this.#dialect, {
      askToConfirm: (passkey) => {
        link.prompting = true;
        this.#mcu.print(`Passkey for ${peer}: ${passkey}\n${this.#dialect.prompt(this.#mcu.firstLabel)}`);
      },
      settling: (secured) => {
        const resume = link.afterSecurity;
        link.afterSecurity = undefined;
        resume?.(secured);
      },
      // Before it was rewritten, the sample went on to discovery whether or not security succeeded.
      settled: (secured) =>
        (secured || !this.#dialect.isRewritten) && connection.link.inBackground('its service', this.#discover(link)),
      pairingFailed: (print) => print(),
    });
    const link: Link = (this.#link = { connection, security, prompting: false });
    connection.link.on('end', (reason = 0) => {
      this.#link = undefined;
      this.#say(`Disconnected: ${peer}${this.#dialect.disconnectReason(reason)}`);
      if (link.service) this.#mcu.print('HIDS client active - releasing');
      this.#continuous?.linkEnded();
      this.scan();
      if (this.#dialect.isRewritten) this.#say('\nScanning successfully started');
    });
    void this.#mcu
      .busy(connection.security.canEncrypt ? 0 : PAIRING_LEAD_MS)
      .then(() => this.#link === link && security.raise());
  }

  async #discover(link: Link): Promise<void> {
    const [service] = await Promise.all([discoverHidService(link.connection), this.#mcu.busy(DISCOVERY_MS)]);
    if (this.#link !== link) return;
    if (!service?.information) return this.#say('The service could not be found during the discovery');
    this.#say('The discovery procedure succeeded');
    link.service = service;
    link.mode = undefined;

    const { handle } = service.information;
    const { client, link: radioLink } = link.connection;
    const giveUp = () => this.#say('E: HID information read error\nERROR: HIDS client preparation failed!');
    const read = () => client.read(handle).catch(unlessRefused);
    if (await read()) return this.#prepare(link, service);
    // Zephyr answers a refused read by raising security, and reads again if that works.
    link.afterSecurity = (secured) =>
      secured
        ? radioLink.inBackground(
            'its service',
            read().then(() => this.#prepare(link, service)),
          )
        : giveUp();
    if (link.security.raise()) return;
    link.afterSecurity = undefined;
    giveUp();
  }

  async #prepare(link: Link, service: HidService): Promise<void> {
    const { connection } = link;
    const { protocolMode, bootKeyboardInput, bootMouseInput } = service;
    const inputs = await readInputReports(connection, service);
    const mode = protocolMode && (await connection.client.read(protocolMode.handle).catch(unlessRefused));
    link.mode = mode?.[0] === 0 ? 'BOOT' : 'REPORT';
    this.#say('HIDS is ready to work');
    // A second discovery on one link replaces the first one's subscriptions.
    connection.att.removeAllListeners('value');
    for (const { id, characteristic } of inputs)
      this.#subscribe(connection, characteristic, `report id: ${id}`, `id: ${id}`);
    if (bootKeyboardInput) this.#subscribe(connection, bootKeyboardInput, 'boot keyboard report', 'keyboard boot');
    if (bootMouseInput) this.#subscribe(connection, bootMouseInput, 'boot mouse report', 'mouse boot');
  }

  #subscribe(connection: Connection, characteristic: Characteristic, title: string, source: string): void {
    this.#say(`Subscribe to ${title}`);
    const print = (value: Buffer) =>
      this.#continuous?.hides() ||
      this.#say(`Notification, ${source}, size: ${value.length}, data: ${[...value].map(byte).join(' ')}`);
    if (!subscribe(connection, characteristic, print)) this.#say('Subscribe error (-22)');
  }

  #switchProtocol(link: Link, { protocolMode }: HidService): void {
    link.mode = link.mode === 'BOOT' ? 'REPORT' : 'BOOT';
    if (protocolMode)
      void link.connection.client.writeWithoutResponse(protocolMode.handle, Buffer.of(link.mode === 'BOOT' ? 0 : 1));
    this.#say(`Setting protocol mode: ${link.mode}\nProtocol mode updated: ${link.mode}`);
  }

  async #writeCapsLockAndReadBack({ client }: Connection, { handle }: Characteristic): Promise<void> {
    const value = `val: ${byte(this.#capsLock)}`;
    this.#say(`Caps lock send using write with response${this.#dialect.isRewritten ? `, ${value}` : ` (${value})`}`);
    const codeOf = (error: unknown) => (error instanceof AttRefusal ? error.code : Promise.reject(error));
    this.#say(`Capslock write result: ${(await client.write(handle, Buffer.of(this.#capsLock)).catch(codeOf)) ?? 0}`);
    const read = await client.read(handle).catch(codeOf);
    this.#say(
      typeof read === 'number'
        ? `Capslock read error (err: ${read})`
        : `Received data (size: ${read.length}, data[0]: ${byte(read[0] ?? 0)})`,
    );
  }

  #say(line: string): void {
    this.#mcu.print(`${line}\n`);
  }
}
