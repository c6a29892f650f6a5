import { LARGEST_MTU } from '../ble/att.js';
import type { ConnectionParameters, ParameterRequest } from '../ble/connection-parameters.js';
import { DATA_LENGTHS, type Phy } from '../ble/hci-values.js';
import type { Connection } from '../stack/connection.js';
import type { SecurityLevel } from '../stack/smp/bonds.js';
import { checkKeys } from '../support/options.js';
import { hex } from '../support/text.js';
import { channelMtuOf, type ChannelOptions, checkedPsm, L2capChannel } from './channel.js';
import { checkedMtu, checkedPhy, checkedWhole, requestFor } from './link-options.js';
import type { Deadline, LiveHost } from './live-host.js';
import type { LiveLink } from './live-link.js';
import type { NoblePeripheral } from './noble/package.js';
import { comparePasskeys, type PasskeyDisplay, PAIRING_KEYS, type PairingMethod, userFor } from './pairing.js';

const PAIRING_TIMEOUT_MS = 30_000;

/** The parts of a link below GATT: its parameters, security, L2CAP channels and disconnection. */
export class ControlledLink {
  /** The address that the peer used for this connection. */
  readonly address: string;
  /** @internal */
  readonly state: LiveLink;

  /** @internal */
  constructor(state: LiveLink) {
    this.state = state;
    this.address = state.address;
  }

  /** @internal */
  get live(): LiveHost {
    return this.state.live;
  }

  /** noble's own object, with the "noble" driver only. Its calls have no deadline, and never return after an ATT error. */
  get peripheral(): NoblePeripheral {
    const { peripheral } = this.state.radio;
    if (peripheral) return peripheral;
    throw new TypeError('link.peripheral is there only with the "noble" driver. CHANGELOG.md has what takes its place');
  }

  get mtu(): number {
    return this.state.radio.client.mtu;
  }

  /** The link's present connection parameters. */
  get parameters(): ConnectionParameters {
    return this.state.connectionFor('connection parameters').parameters.current;
  }

  /** The parameter updates that the peer has requested, by L2CAP or by the link layer, in order. */
  get parameterRequests(): readonly ParameterRequest[] {
    return this.state.connectionFor('connection parameters').parameters.requests;
  }

  /** The PHY on which the host receives. */
  get phy(): Phy {
    return this.state.connectionFor('the PHY').control.phys.rx;
  }

  /** The maximum payload of a link-layer packet in bytes, from the host (`tx`) and to it (`rx`). */
  get dataLength(): { tx: number; rx: number } {
    return this.state.connectionFor('the data length').control.dataLength;
  }

  get securityLevel(): SecurityLevel {
    return this.state.connectionFor('the security level').security.level;
  }

  /**
   * Describes each packet from the peer that violated the specification. The host drops such packets, as real hosts do.
   */
  get protocolErrors(): readonly string[] {
    return this.state.connectionFor('a check of the protocol').link.protocolErrors;
  }

  /**
   * Changes the link's parameters, as a phone does when its user is idle. Parameters that you omit stay as they are.
   */
  updateParameters(parameters: Partial<ConnectionParameters>, deadline: Deadline = {}): Promise<void> {
    checkKeys('updateParameters', deadline, ['timeout']);
    return this.#do('change the connection parameters', 'the change of parameters', deadline, (connection) => {
      const { intervalMs, ...rest } = connection.parameters.current;
      return connection.parameters.update(
        requestFor(parameters, { minIntervalMs: intervalMs, maxIntervalMs: intervalMs, ...rest }),
      );
    });
  }

  /**
   * Exchanges the MTU on a link that was made without the exchange. `link.mtu` becomes the smaller offer. Fails if the
   * peer refuses.
   */
  exchangeMtu(mtu = LARGEST_MTU, deadline: Deadline = {}): Promise<void> {
    checkKeys('exchangeMtu', deadline, ['timeout']);
    return this.#do(`offer an MTU of ${checkedMtu(mtu)}`, 'the exchange of the MTU', deadline, ({ att }) => {
      if (att.hasAskedForMtu)
        throw new Error('A host exchanges the MTU once on a link. To do it later, connect with { mtu: 23 }');
      return att.exchangeMtu(mtu);
    });
  }

  /** Changes the PHY in both directions. Fails if the link ends up on another PHY. */
  updatePhy(phy: Phy, deadline: Deadline = {}): Promise<void> {
    checkKeys('updatePhy', deadline, ['timeout']);
    const what = `change to the ${checkedPhy(phy)} PHY`;
    return this.#do(what, `the ${what}`, deadline, ({ control }) => control.updatePhy(phy));
  }

  /** Requests link-layer packets of this size. `dataLength.tx` becomes this, or the peer's maximum if that is less. */
  setDataLength(bytes: number, deadline: Deadline = {}): Promise<void> {
    checkKeys('setDataLength', deadline, ['timeout']);
    checkedWhole('A data length', bytes, DATA_LENGTHS.least, DATA_LENGTHS.most);
    return this.#do(`ask for packets of ${bytes} bytes`, 'the change of data length', deadline, ({ control }) =>
      control.setDataLength(bytes),
    );
  }

  /** Pairs and bonds by the given method, or by Just Works if none is given. */
  async pair(options: Deadline & PairingMethod = {}): Promise<void> {
    const { timeout = PAIRING_TIMEOUT_MS, ...method } = checkKeys('pair', options, [...PAIRING_KEYS, 'timeout']);
    await this.#do(
      `pairing with ${this.address}`,
      'pairing',
      { timeout },
      ({ security }) => {
        const user = userFor(method, this.live);
        return security.pair(user).then(() => user.finished());
      },
      'LE Secure Connections',
    );
  }

  /** Pairs by numeric comparison: compares the host's passkey with the kit's, and confirms on both. */
  pairWith(kit: PasskeyDisplay, options: Deadline = {}): Promise<void> {
    const { timeout } = checkKeys('pairWith', options, ['timeout']);
    const compare = (own: string) => comparePasskeys(this.live, 'the host', own, kit);
    return this.live.act('compare passkeys', () => this.pair({ compare, timeout }));
  }

  /** Encrypts with the bond that an earlier link of this test made. */
  encrypt(deadline: Deadline = {}): Promise<void> {
    const { timeout = PAIRING_TIMEOUT_MS } = checkKeys('encrypt', deadline, ['timeout']);
    return this.#do(
      `encryption with ${this.address}`,
      'encryption',
      { timeout },
      ({ security }) => security.encrypt(),
      'LE Secure Connections',
    );
  }

  /** Opens an L2CAP credit-based channel. */
  l2cap(psm: number, options: ChannelOptions & Deadline = {}): Promise<L2capChannel> {
    const mtu = channelMtuOf(checkKeys('l2cap', options, ['mtu', 'timeout']));
    const what = `channel to PSM ${hex(checkedPsm(psm))}`;
    return this.#do(`open a ${what}`, `the ${what}`, options, async ({ channels }) => {
      let opened!: L2capChannel;
      await channels.open(psm, { mtu, onChannel: (channel) => (opened = new L2capChannel(this.state, channel)) });
      return opened;
    });
  }

  disconnect(deadline: Deadline = {}): Promise<void> {
    checkKeys('disconnect', deadline, ['timeout']);
    return this.live.act(`disconnect from ${this.address}`, async () => {
      if (!this.state.ended) await this.live.settle('the link to end', this.state.radio.disconnect(), deadline);
    });
  }

  /** Waits for the link to end, and returns the HCI reason if the driver reports it. */
  async disconnected(deadline: Deadline = {}): Promise<number | undefined> {
    checkKeys('disconnected', deadline, ['timeout']);
    return (await this.live.waitFor('the link to end', () => this.state.ended, deadline)).reason;
  }

  toString(): string {
    return this.state.name;
  }

  #do<T>(
    step: string,
    what: string,
    deadline: Deadline,
    send: (connection: Connection) => Promise<T>,
    need = what,
  ): Promise<T> {
    return this.live.act(step, async () => {
      const connection = this.state.connectionFor(need);
      return this.state.request(what, () => send(connection), deadline);
    });
  }
}
