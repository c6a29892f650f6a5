import type { ProtocolMode } from '../../ble/hid-report.js';
import type { Host } from '../../host/host.js';
import { type Kit, liveKitOf } from '../../kit/kit.js';
import type { Station } from '../../rack/station.js';
import type { HidsCentral } from '../../samples/hids-central.js';
import type { HidsKeyboard } from '../../samples/hids-keyboard.js';
import { FirmwareError } from '../../support/errors.js';
import { checkKeys } from '../../support/options.js';
import { quoted } from '../../support/text.js';
import { USERS } from '../check.js';
import { defineHidDevice } from '../checks.js';
import { type HidDevice, requestFor } from '../device.js';
import { Operator } from '../operator.js';
import { Trial } from '../trial.js';
import { CentralPeer } from './central-peer.js';
import { HostPeer, type PairingAbort, PAIRING_ABORTS } from './host-peer.js';
import type { Peer, PeerName } from './peer.js';
import { Scene } from './scene.js';
import { symptomOf } from './symptom.js';

export const SAMPLE_KEYBOARD: HidDevice = {
  firmware: 'peripheral_hids_keyboard',
  inputButtons: [1, 2],
  passkey: /Passkey for .*: (\d+)/,
  confirmButton: 1,
  rejectButton: 2,
  advertiseButton: 4,
  capsLockLed: 3,
  hosts: 2,
};

/**
 * Either a described device and a host, or the two HIDS samples and an optional host. With `symptom`, `test.fail`
 * excuses only a failure with that symptom.
 */
export type HidUserOptions = { station: Station; symptom?: string } & (
  { host: Host; device: HidDevice } | { host?: Host; central: HidsCentral; keyboard: HidsKeyboard }
);

/**
 * Acts as a device's user and its hosts, and fails when the device breaks a rule that applies to any keyboard or mouse.
 * Every method can be called at any time: a write joins first, and a press is checked at every peer that has joined.
 */
export class HidUser {
  /** @internal */
  readonly scene: Scene;
  readonly #operator: Operator;
  readonly #kit: Kit;
  readonly #symptom: string | undefined;
  #trial: Trial | undefined;
  #central: HidsCentral | undefined;

  /** @internal */
  constructor(kit: Kit, device: HidDevice, symptom: string | undefined) {
    this.#symptom = symptom;
    this.#kit = kit;
    this.#operator = new Operator(kit, device);
    this.scene = new Scene(this.#operator);
  }

  /** @internal */
  async admit(participants: HidUserOptions): Promise<void> {
    const [{ scene }, { kit, device }, { station, host }] = [this, this.#operator, participants];
    const hosts = host
      ? [host, ...('device' in participants && (device.hosts ?? 1) > 1 ? [await host.another()] : [])]
      : [];
    if (host) {
      const skip = (reason: string) => host.live.skip(reason);
      const centrals = 'device' in participants ? [] : [participants.central];
      const check = { source: USERS };
      const trial = (this.#trial = new Trial({
        device,
        kit,
        centrals,
        host,
        station,
        check,
        skip,
        remark: async () => {},
      }));
      scene.peers.push(...hosts.map((own, index) => new HostPeer(index ? 'host 2' : 'host', own, trial, scene)));
    }
    if ('device' in participants) return this.#identify();
    this.#central = participants.central;
    scene.peers.unshift(
      new CentralPeer(participants.central, participants.keyboard, scene, () => scene.timeline.now()),
    );
    await this.join('central');
  }

  /** The peer connects, pairs or uses its bond, and subscribes. */
  join(peer: PeerName): Promise<void> {
    return this.#step(`${peer} joins`, () => this.#join(this.#peer(peer)));
  }

  /** The host connects and tries to subscribe, but does not pair. */
  lurk(host: PeerName): Promise<void> {
    return this.#changingLinks(`${host} lurks`, () => this.#host(host).lurk());
  }

  /**
   * The host deletes any bond and starts to pair, and the pairing is aborted at the passkey prompt in the given way.
   */
  spoilPairing(host: PeerName, how: PairingAbort): Promise<void> {
    return this.#changingLinks(`${host} begins to pair, and ${how}`, async () => {
      if (!PAIRING_ABORTS.includes(how)) throw new TypeError(`A pairing is spoilt by one of ${quoted(PAIRING_ABORTS)}`);
      this.#need(how === 'the user refuses' ? 'rejectButton' : 'passkey');
      await this.#release();
      await this.#host(host).spoilPairing(how);
    });
  }

  leave(host: PeerName): Promise<void> {
    return this.#changingLinks(`${host} leaves`, () => this.#host(host).leave());
  }

  /** The peer loses power, so the device keeps the link until its supervision timeout. The central restarts at once. */
  vanish(peer: PeerName): Promise<void> {
    return this.#changingLinks(`${peer} vanishes`, () => this.#peer(peer).vanish());
  }

  forgetBond(host: PeerName): Promise<void> {
    return this.#changingLinks(`${host} forgets its bond`, () => this.#host(host).forgetBond());
  }

  setProtocol(name: PeerName, mode: ProtocolMode): Promise<void> {
    return this.#step(`${name} sets ${mode} protocol`, async () => {
      const peer = this.#peer(name);
      await this.#join(peer);
      if (peer instanceof HostPeer && !(await peer.hasBootProtocol())) return;
      await this.scene.expecting('its protocol cannot be changed', () => peer.setProtocol(mode));
      if (peer.subscriber) this.scene.protocolChanged(peer.subscriber, mode);
    });
  }

  setCapsLock(name: PeerName, on: boolean): Promise<void> {
    return this.#step(`${name} sets caps lock ${on ? 'on' : 'off'}`, async () => {
      this.#need('capsLockLed');
      const peer = this.#peer(name);
      await this.#join(peer);
      await this.scene.expecting('caps lock cannot be written', () => peer.setCapsLock(on));
      this.scene.capsLock = on;
    });
  }

  press(button: number): Promise<void> {
    return this.#step(`press button ${button}`, () => this.#press(button));
  }

  /** Holds a button down until `release` or a pairing. Only one button is held at a time. */
  hold(button: number): Promise<void> {
    return this.#step(`hold button ${button}`, async () => {
      this.#needInput(button);
      await this.#release();
      this.scene.held = button;
      await this.#typing(() => this.#operator.hold(this.scene.subscribers, button));
    });
  }

  release(): Promise<void> {
    return this.#step('release the button', () => this.#release());
  }

  wait(ms: number): Promise<void> {
    return this.#step(`wait ${ms} ms`, () => {
      const { held, subscribers } = this.scene;
      return held === undefined
        ? this.#kit.watch(ms)
        : this.#typing(() => this.#operator.keepHolding(subscribers, held, ms));
    });
  }

  /** Power-cycles the device if the station can, and otherwise resets it. */
  restartDevice(): Promise<void> {
    const kit = this.#kit;
    return this.#restart('restart', false, () => (liveKitOf(kit)?.controls.powerOff ? kit.powerCycle() : kit.reset()));
  }

  eraseDevice(): Promise<void> {
    return this.#restart('erase', true, () => this.#kit.eraseBonds());
  }

  /** Lets everything settle, then checks that every host can reconnect and receive input. */
  recover(): Promise<void> {
    return this.#changingLinks('see that it still works', async () => {
      const { peers, slots } = this.scene;
      const [button] = this.#operator.device.inputButtons ?? [];
      const type = async () => button && this.scene.subscribers.length > 0 && this.#press(button);
      await this.#release();
      await slots.awaitTimeouts();
      await type();
      for (const peer of peers) if (peer instanceof HostPeer) await peer.leave();
      for (const peer of peers) await this.#join(peer);
      await type();
    });
  }

  #peer(name: PeerName): Peer {
    const { peers } = this.scene;
    const peer = peers.find((one) => one.name === name);
    if (!peer) throw new TypeError(`There is no peer "${name}" here, only ${quoted(peers.map((one) => one.name))}`);
    return peer;
  }

  #host(name: PeerName): HostPeer {
    const peer = this.#peer(name);
    if (!(peer instanceof HostPeer)) throw new TypeError('The central sample cannot be made to do that: use a host');
    return peer;
  }

  #need(part: 'passkey' | 'rejectButton' | 'capsLockLed'): void {
    if (!this.#operator.device[part]) throw new TypeError(`That step needs ${part} in the device's description`);
  }

  #needInput(button: number): void {
    if (!this.#operator.device.inputButtons?.includes(button))
      throw new TypeError(`Button ${button} is not among the device's inputButtons`);
  }

  #step(title: string, body: () => Promise<unknown>): Promise<void> {
    return this.#kit.step(title, async () => {
      try {
        await this.scene.expecting('a request of a host fails', body);
        await this.scene.check();
      } catch (error) {
        if (!this.#symptom || !(error instanceof FirmwareError) || symptomOf(error) === this.#symptom) throw error;
        const problem = `${error.problem}. That is "${symptomOf(error)}", and not the symptom of this test`;
        throw new FirmwareError(problem, { ...error.details, weight: 'fatal' });
      }
    });
  }

  #changingLinks(title: string, body: () => Promise<void>): Promise<void> {
    return this.#step(title, async () => {
      this.scene.capsLock = undefined;
      await body();
      for (const peer of this.scene.peers) if (peer instanceof CentralPeer) await this.#join(peer);
    });
  }

  #restart(verb: string, lostBonds: boolean, restart: () => Promise<void>): Promise<void> {
    return this.#changingLinks(`${verb} the device`, async () => {
      // Release first, as much firmware gives a special meaning to a button that is held at boot.
      await this.#release();
      await restart();
      this.scene.slots.deviceRestarted();
      for (const peer of this.scene.peers) await peer.deviceRestarted(lostBonds);
      // Erasing the bonds may also have changed the device's address and identity key.
      if (lostBonds && !this.#central) await this.#identify();
    });
  }

  /** Identifies the device on the air. This may reset it, so it runs before any step depends on its state. */
  async #identify(): Promise<void> {
    await this.#trial?.finder.identify(this.#trial.host);
  }

  async #join(peer: Peer): Promise<void> {
    if (peer.subscriber) return;
    const isCentral = peer instanceof CentralPeer;
    if (isCentral || (peer instanceof HostPeer && peer.mustPair)) await this.#release();
    this.scene.capsLock = undefined;
    await this.scene.subscribe(peer, await peer.join());
    if (!isCentral) return;
    // The central's join taps Shift to check that reports arrive, which also proves that it is connected to this kit.
    this.scene.accountForInput();
    const link = this.#central?.log.last('connected');
    if (link) this.#trial?.finder.knowAs(link.address);
  }

  async #press(button: number): Promise<void> {
    const [{ scene }, operator] = [this, this.#operator];
    this.#needInput(button);
    if (scene.held === button) await this.#release();
    await this.#typing(async () => {
      if (scene.held === undefined) return operator.tap(scene.subscribers, button);
      await operator.hold(scene.subscribers, button);
      return operator.release(scene.subscribers, button, 1);
    });
  }

  async #release(): Promise<void> {
    const { held, subscribers } = this.scene;
    if (held === undefined) return;
    await this.#typing(() => this.#operator.release(subscribers, held));
    this.scene.held = undefined;
  }

  async #typing(body: () => Promise<unknown>): Promise<void> {
    const { scene } = this;
    await scene.expecting('a link ends by itself', body).finally(() => {
      scene.hasWorked ||= scene.subscribers.some((one) => one.reports().length > 0);
    });
    scene.accountForInput();
  }
}

/** Creates the simulated user whose methods are the steps of `hilwright explore`. */
export async function hidUser(participants: HidUserOptions): Promise<HidUser> {
  checkKeys('hidUser', participants, ['station', 'symptom', 'host', 'device', 'central', 'keyboard']);
  const device = 'device' in participants ? defineHidDevice(participants.device) : SAMPLE_KEYBOARD;
  const user = new HidUser(
    'device' in participants ? await participants.station.kit(requestFor(device)) : participants.keyboard,
    device,
    participants.symptom,
  );
  await user.admit(participants);
  return user;
}
