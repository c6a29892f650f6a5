// Ending a link, and asking about its peer.
import { featureBits, Status } from '../../../../ble/hci-values.js';
import { VERSION } from '../features.js';
import { RSSI } from '../medium.js';
import { exchange, type Handlers, onLink } from './handlers.js';

const REASONS: number[] = [
  Status.AuthenticationFailure,
  Status.EndedByPeer,
  Status.PeerLowOnResources,
  Status.PeerPoweringOff,
  Status.UnsupportedByPeer,
  Status.UnitKeyUnsupported,
  Status.UnacceptableParameters,
];

export const LINKS: Handlers = {
  Disconnect({ handle, reason }, layer) {
    const connection = layer.connection(handle);
    // For a link that has just ended, Zephyr's controller does not answer Unknown Connection.
    if (!connection) return layer.hasUsed(handle) ? Status.Disallowed : Status.UnknownConnection;
    if (!REASONS.includes(reason)) return Status.InvalidParameters;
    connection.link.disconnect(connection.end, reason);
    return Status.Success;
  },
  ReadRssi: onLink(() => ({ rssi: RSSI })),
  ReadRemoteVersion: onLink((_, connection) =>
    exchange(connection, () =>
      connection.end.tell({ name: 'ReadRemoteVersionComplete', status: Status.Success, ...VERSION }),
    ),
  ),
  LeReadRemoteFeatures: onLink((_, { link, end }) =>
    exchange({ link, end }, () => {
      for (const one of link.ends)
        one.usable = one.usable.filter((feature) => link.other(one).device.features.includes(feature));
      const features = featureBits([...link.other(end).device.features]);
      end.tell({ name: 'LeReadRemoteFeaturesComplete', status: Status.Success, features });
    }),
  ),
};
