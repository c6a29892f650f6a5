// The commands that read a controller's properties or change its settings.
import { createCipheriv, randomBytes } from 'node:crypto';
import { featureBits, Status } from '../../../../ble/hci-values.js';
import { keyOf, peerIn } from '../addresses.js';
import { VERSION } from '../features.js';
import type { LinkLayer } from '../link-layer.js';
import type { Handlers } from './handlers.js';

export const BUFFERS = { aclSize: 27, aclBuffers: 16 };
const ACCEPT_LIST_SIZE = 8;
/** LE, and no BR/EDR. */
const LE_ONLY = Buffer.from('0000000060000000', 'hex');
/** All but scanning while initiating. */
const STATES = Buffer.from('ffff3fffff030000', 'hex');

const reversed = (bytes: Buffer) => Buffer.from(bytes).reverse();

function changeAcceptList({ device, advertiser, scanner }: LinkLayer, change: (list: Set<string>) => unknown): number {
  if (scanner.usesAcceptList || (advertiser.isOn && advertiser.parameters.filter !== 0)) return Status.Disallowed;
  change(device.acceptList);
  return Status.Success;
}

export const GENERAL: Handlers = {
  SetEventMask({ mask }, { device }) {
    device.masks = { ...device.masks, mask };
    return Status.Success;
  },
  LeSetEventMask({ mask }, { device }) {
    device.masks = { ...device.masks, leMask: mask };
    return Status.Success;
  },
  ReadLocalVersion: () => ({ hciVersion: VERSION.version, hciSubversion: 0, ...VERSION }),
  ReadLocalSupportedFeatures: () => ({ features: LE_ONLY }),
  LeReadLocalFeatures: (_, { device }) => ({ features: featureBits([...device.features]) }),
  LeReadSupportedStates: () => ({ states: STATES }),
  LeReadBufferSize: () => BUFFERS,
  ReadPublicAddress: (_, { device }) => ({ address: device.publicAddress }),
  LeSetRandomAddress({ address }, { device, advertiser, scanner }) {
    if ((advertiser.isOn && !advertiser.set) || scanner.isBusy) return Status.Disallowed;
    device.randomAddress = address;
    return Status.Success;
  },

  LeRand: (_, { air }) => ({ random: (air.random ?? randomBytes)(8) }),
  // HCI gives the key, the text and the result with the last byte first.
  LeEncrypt: ({ key, plaintext }) => ({
    encrypted: createCipheriv('aes-128-ecb', reversed(key), null).update(reversed(plaintext)).reverse(),
  }),

  LeReadAcceptListSize: () => ({ size: ACCEPT_LIST_SIZE }),
  LeClearAcceptList: (_, layer) => changeAcceptList(layer, (list) => list.clear()),
  LeRemoveFromAcceptList: (peer, layer) => changeAcceptList(layer, (list) => list.delete(keyOf(peerIn(peer)))),
  LeAddToAcceptList(peer, layer) {
    const { device } = layer;
    if (device.acceptList.size === ACCEPT_LIST_SIZE && !device.lists(peerIn(peer))) return Status.MemoryFull;
    return changeAcceptList(layer, (list) => list.add(keyOf(peerIn(peer))));
  },
};
