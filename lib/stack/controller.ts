import { type EventName, masksFor, NEW_LINK_EVENTS } from '../ble/hci-events.js';
import { DATA_LENGTHS, hasFeature, type LinkLayerFeature } from '../ble/hci-values.js';
import { ControllerLack } from './errors.js';
import type { Hci } from './hci.js';

const HEARD: EventName[] = [
  ...NEW_LINK_EVENTS.slice(0, 2),
  'DisconnectionComplete',
  'EncryptionChange',
  'EncryptionKeyRefreshComplete',
  'ReadRemoteVersionComplete',
  'HardwareError',
  'DataBufferOverflow',
  'LeAdvertisingReport',
  'LeDirectedAdvertisingReport',
  'LeExtendedAdvertisingReport',
  'LeConnectionUpdateComplete',
  'LeRemoteConnectionParameterRequest',
  'LeReadRemoteFeaturesComplete',
  'LeLongTermKeyRequest',
  'LeDataLengthChange',
  'LePhyUpdateComplete',
];

/** A controller that has been set up, and what it can do. */
export class Controller {
  readonly hci: Hci;
  /** The longest packet that its link layer sends, in bytes and in microseconds. */
  readonly longest: { txOctets: number; txTime: number };
  readonly #features: Buffer;

  private constructor(hci: Hci, features: Buffer, longest: Controller['longest']) {
    this.hci = hci;
    this.#features = features;
    this.longest = longest;
  }

  static async setUp(hci: Hci): Promise<Controller> {
    await hci.send({ name: 'Reset' });
    const { mask, leMask } = masksFor(HEARD);
    await hci.send({ name: 'SetEventMask', mask });
    await hci.send({ name: 'LeSetEventMask', mask: leMask });
    const own = await hci.send({ name: 'LeReadBufferSize' });
    // A dual-mode controller may share its buffers with Bluetooth Classic.
    const buffers = own.aclSize > 0 ? own : await hci.send({ name: 'ReadBufferSize' });
    if (buffers.aclSize === 0 || buffers.aclBuffers === 0) throw new Error('it has no buffers for data');
    hci.useBuffers(buffers);

    const { features } = await hci.send({ name: 'LeReadLocalFeatures' });
    if (!hasFeature(features, 'the data length extension'))
      return new Controller(hci, features, { txOctets: DATA_LENGTHS.least, txTime: 0 });
    const { txOctets, txTime } = await hci.send({ name: 'LeReadMaximumDataLength' });
    await hci.send({ name: 'LeWriteSuggestedDataLength', txOctets, txTime });
    return new Controller(hci, features, { txOctets, txTime });
  }

  has(feature: LinkLayerFeature): boolean {
    return hasFeature(this.#features, feature);
  }

  need(feature: LinkLayerFeature): void {
    if (!this.has(feature)) throw new ControllerLack(feature);
  }
}
