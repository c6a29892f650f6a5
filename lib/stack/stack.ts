import { EventEmitter } from 'node:events';
import type { BleAddress } from '../ble/address.js';
import type { AdvertisingReport } from '../ble/advertising-reports.js';
import { type ParameterRequest, requestToAir } from '../ble/connection-parameters.js';
import { type HciEvent, isNewLink } from '../ble/hci-events.js';
import { ScanPolicy, Status } from '../ble/hci-values.js';
import { Answers } from './answers.js';
import { Connection, type ConnectionSetting } from './connection.js';
import { Controller } from './controller.js';
import type { AdvertisingSettings } from './gap/commands.js';
import { type Attempt, Gap } from './gap/gap.js';
import { Database } from './gatt/database.js';
import { Hci, type HciTransport } from './hci.js';
import type { ChannelServer } from './l2cap/channels.js';
import { type Identity, privateAddress, resolves } from './privacy.js';
import type { Bonds } from './smp/bonds.js';
import { KeyPairs } from './smp/key-pairs.js';
import type { StackEnvironment } from './environment.js';

/** What the Core Specification recommends (3.C, appendix A). */
const ADDRESS_LIFETIME_MS = 15 * 60_000;

export interface StackOptions {
  /** The identity and the bonds outlive the stack. */
  identity: Identity;
  bonds: Bonds;
  surroundings: StackEnvironment;
  /** The answer rules of an earlier stack, to keep them in force. */
  answers?: Answers;
  channelServers?: Map<number, ChannelServer>;
  /** The least and the most time for which a private address is used. */
  addressLifetimeMs?: readonly [number, number];
  /** A fixed private key for pairing, instead of a random one. */
  privateKey?: Buffer;
}

/** A Bluetooth LE host on one controller, in both roles. */
export class Stack extends EventEmitter<{
  report: [AdvertisingReport];
  /** A central has connected, which ends advertising. */
  connection: [Connection];
  /** Directed advertising at a high duty cycle has run out. */
  burstEnded: [];
}> {
  readonly setting: ConnectionSetting & { channelServers: Map<number, ChannelServer> };
  readonly connections = new Map<number, Connection>();
  readonly #gap: Gap;
  readonly #lifetimeMs: readonly [number, number];
  /** The connection from our latest attempt. It may have ended before `connect` returns. */
  #made: Connection | undefined;
  #cancelRotation = () => {};

  private constructor(controller: Controller, options: StackOptions) {
    super();
    const { identity, bonds, surroundings, privateKey } = options;
    this.#lifetimeMs = options.addressLifetimeMs ?? [ADDRESS_LIFETIME_MS, ADDRESS_LIFETIME_MS];
    this.setting = {
      controller,
      surroundings,
      identity,
      bonds,
      answers: options.answers ?? new Answers((text) => surroundings.note(text)),
      keyPairs: new KeyPairs(surroundings.random, privateKey),
      database: new Database(),
      channelServers: options.channelServers ?? new Map(),
    };
    const gap = (this.#gap = new Gap(controller));
    gap.on('report', (report) => this.#isForUs(report) && this.emit('report', report));
    gap.on('burstEnded', () => this.emit('burstEnded'));
    gap.on('link', (event) => {
      const connection = new Connection(this.setting, event, gap.address);
      this.connections.set(event.handle, connection);
      if (connection.link.role === 'central') this.#made = connection;
      else this.emit('connection', connection);
    });
    controller.hci.on('event', (event) => this.#route(event));
    controller.hci.on('data', (packet) => this.connections.get(packet.handle)?.link.takeData(packet));
    controller.hci.on('close', () => {
      this.#cancelRotation();
      for (const { link } of this.connections.values()) link.end(undefined);
    });
  }

  static async start(transport: HciTransport, options: StackOptions): Promise<Stack> {
    const stack = new Stack(await Controller.setUp(new Hci(transport, options.surroundings)), options);
    await (options.identity.irk ? stack.rotateAddress() : stack.#gap.setAddress(options.identity.address));
    return stack;
  }

  /** The address that the stack currently uses on the air. */
  get address(): string {
    return this.#gap.address;
  }

  /** Takes a new private address. Links keep the one that they were made with. */
  async rotateAddress(): Promise<void> {
    const { identity, surroundings } = this.setting;
    const { clock, random } = surroundings;
    if (!identity.irk) throw new TypeError('Only a stack with an identity key has private addresses');
    const [least, most] = this.#lifetimeMs;
    const lifetimeMs = least + ((most - least) * random(2).readUInt16LE(0)) / 0xffff;
    const rotate = () => void this.rotateAddress().catch((error: unknown) => surroundings.fail(error));
    this.#cancelRotation();
    this.#cancelRotation = clock.after(lifetimeMs, rotate, { background: true });
    await this.#gap.setAddress(privateAddress(identity.irk, random));
    surroundings.note(`has the private address ${this.address}`);
  }

  /** Each packet that is heard is a `report`. */
  scan(active: boolean): Promise<void> {
    const { identity, controller } = this.setting;
    const filter = identity.irk && controller.has('extended scan filters') ? ScanPolicy.PrivateTargets : 0;
    return this.#gap.scanning.want({ active, filter });
  }

  stopScanning(): Promise<void> {
    return this.#gap.scanning.want(undefined);
  }

  /** Replaces any current advertising, and resolves when the new advertising has started. */
  advertise(settings: AdvertisingSettings): Promise<void> {
    return this.#gap.advertising.want({ ...settings });
  }

  stopAdvertising(): Promise<void> {
    return this.#gap.advertising.want(undefined);
  }

  /**
   * Connects. The controller reports the connection before the peer has answered once. If the peer advertises to one of
   * our private addresses, pass that as `target`: we resolve addresses in the host, so we must connect from that one.
   */
  async connect(
    { address, addressType, target }: BleAddress & { target?: string },
    parameters: ParameterRequest,
    { phys, signal }: Pick<Attempt, 'phys' | 'signal'> = {},
  ): Promise<Connection> {
    const from = target && resolves(this.setting.identity.irk, target) ? target : undefined;
    await this.#gap.connect({ peer: { address, addressType }, wanted: requestToAir(parameters), phys, from, signal });
    const connection = this.#made as Connection;
    if (signal?.aborted) await connection.link.disconnect();
    signal?.throwIfAborted();
    return connection;
  }

  #isForUs({ target }: AdvertisingReport): boolean {
    return target === undefined || target === this.address || resolves(this.setting.identity.irk, target);
  }

  #route(event: HciEvent): void {
    const link = 'handle' in event && !isNewLink(event) ? this.connections.get(event.handle)?.link : undefined;
    if (event.name !== 'DisconnectionComplete') return void link?.emit('event', event);
    if (event.status !== Status.Success) return;
    this.connections.delete(event.handle);
    link?.end(event.reason);
  }
}
