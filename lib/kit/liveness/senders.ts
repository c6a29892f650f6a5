import { kitsOf, LiveKit, type AssertionSubject } from '../live-kit.js';
import { Air } from './air.js';
import { isDead } from './dead-kit.js';
import { peerOf } from './signs.js';

/** The kits whose reports a central or a host would receive. `address` is the other end of a host's link. */
export function sendersTo(receiver: AssertionSubject, address?: string): LiveKit[] {
  const air = new Air(receiver.context);
  const addresses = address === undefined ? air.peersOf(receiver.title) : [address];
  const known = receiver instanceof LiveKit ? [peerOf(receiver, air)] : addresses.map((one) => air.ownerOf(one));
  const senders = known.filter((live) => live !== undefined);
  if (senders.length > 0) return senders;
  // Whichever of these kits is the sender, it is dead.
  const others = kitsOf(receiver.context).filter((live) => live !== receiver);
  return others.every(isDead) ? others : [];
}
