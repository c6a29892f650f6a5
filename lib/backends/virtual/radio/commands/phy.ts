// The PHY update (Core Specification, 6.B.5.1.10).
import { NoPreference, type Phy, PHY_BITS, PHY_CODES, Status } from '../../../../ble/hci-values.js';
import type { Device } from '../device.js';
import { hasAny, PHY_FEATURES, physOf } from '../features.js';
import type { Connection } from '../link.js';
import { type Handlers, onLink } from './handlers.js';

/** Zephyr's order. */
const BEST_FIRST: Phy[] = ['2M', '1M', 'coded'];

type Preference = Device['preferredPhys'];

/** The preferred PHYs, or the status that refuses the command. */
function preferenceIn(command: Record<'noPreference' | 'txPhys' | 'rxPhys', number>, device: Device) {
  const all = physOf(device.features);
  const tx = command.noPreference & NoPreference.Tx ? all : command.txPhys;
  const rx = command.noPreference & NoPreference.Rx ? all : command.rxPhys;
  if ((tx | rx) & ~all) return Status.Unsupported;
  return tx && rx ? { tx, rx } : Status.InvalidParameters;
}

const physIn = ({ link, end }: Connection) => ({
  txPhy: PHY_CODES[end.txPhy],
  rxPhy: PHY_CODES[link.other(end).txPhy],
});

const bestOf = (phys: number) => BEST_FIRST.find((phy) => phys & PHY_BITS[phy]);

function update({ link, end }: Connection, preference: Preference, done: () => void): void {
  const peer = link.other(end);
  const refusal = hasAny(peer.device.features, PHY_FEATURES) ? link.collision(end, 'phy') : Status.UnsupportedByPeer;
  end.preferredPhys = preference;
  link.atNextEvent(() => {
    const [tx, rx] = [bestOf(preference.tx & peer.preferredPhys.rx), bestOf(preference.rx & peer.preferredPhys.tx)];
    // Unless both directions have a PHY in common, neither changes.
    const isChange = !refusal && tx && rx && (tx !== end.txPhy || rx !== peer.txPhy);
    if (isChange) [end.txPhy, peer.txPhy] = [tx, rx];
    if (refusal === Status.UnsupportedByPeer) end.learnPeerLacks(PHY_FEATURES);
    for (const one of isChange ? link.ends : [end])
      one.tell({ name: 'LePhyUpdateComplete', status: refusal ?? Status.Success, ...physIn({ link, end: one }) });
    done();
  });
}

export const PHY: Handlers = {
  LeReadPhy: onLink((_, connection) => physIn(connection)),
  LeSetDefaultPhy(command, { device }) {
    const preference = preferenceIn(command, device);
    if (typeof preference === 'number') return preference;
    device.preferredPhys = preference;
    return Status.Success;
  },
  LeSetPhy: onLink((command, { link, end }) => {
    const preference = preferenceIn(command, end.device);
    if (typeof preference === 'number') return preference;
    if (!hasAny(end.usable, PHY_FEATURES)) return Status.UnsupportedByPeer;
    link.begin(end, { changes: 'phy', run: (done) => update({ link, end }, preference, done) });
    return Status.Success;
  }),
};
