// The data length update (Core Specification, 6.B.5.1.9). ACL packets keep their size whatever it agrees on.
import { isDeepStrictEqual } from 'node:util';
import { DATA_LENGTHS, Status } from '../../../../ble/hci-values.js';
import { type DataLength, type Device, LEAST_LENGTH } from '../device.js';
import type { Connection } from '../link.js';
import { exchange, type Handlers, onLink } from './handlers.js';

const EXTENSION = 'the data length extension';
/** How many microseconds the longest packet takes. */
const LONGEST_TIME = { uncoded: 2120, coded: 17_040 };

const longestOf = ({ features }: Device): DataLength => ({
  octets: DATA_LENGTHS.most,
  time: LONGEST_TIME[features.includes('the coded PHY') ? 'coded' : 'uncoded'],
});

const shortestOf = (...lengths: DataLength[]): DataLength => ({
  octets: Math.min(...lengths.map(({ octets }) => octets)),
  time: Math.min(...lengths.map(({ time }) => time)),
});

function lengthIn({ txOctets: octets, txTime: time }: Record<'txOctets' | 'txTime', number>): DataLength | undefined {
  const isEnough = octets >= LEAST_LENGTH.octets && time >= LEAST_LENGTH.time;
  return isEnough && octets <= DATA_LENGTHS.most && time <= LONGEST_TIME.coded ? { octets, time } : undefined;
}

const fieldsOf = (tx: DataLength, rx: DataLength) => ({
  txOctets: tx.octets,
  txTime: tx.time,
  rxOctets: rx.octets,
  rxTime: rx.time,
});

function update({ link, end }: Connection): void {
  if (!link.other(end).device.features.includes(EXTENSION)) return end.learnPeerLacks([EXTENSION]);
  const lengths = () => link.ends.map(({ txLength }) => txLength);
  const before = lengths();
  for (const one of link.ends)
    one.txLength = shortestOf(one.wantedLength, ...link.ends.map(({ device }) => longestOf(device)));
  if (isDeepStrictEqual(before, lengths())) return;
  for (const one of link.ends)
    one.tell({ name: 'LeDataLengthChange', ...fieldsOf(one.txLength, link.other(one).txLength) });
}

export const DATA_LENGTH: Handlers = {
  LeReadMaximumDataLength: (_, { device }) => fieldsOf(longestOf(device), longestOf(device)),
  LeReadSuggestedDataLength: (_, { device: { suggestedLength } }) => ({
    txOctets: suggestedLength.octets,
    txTime: suggestedLength.time,
  }),
  LeWriteSuggestedDataLength(command, { device }) {
    const length = lengthIn(command);
    if (!length) return Status.InvalidParameters;
    device.suggestedLength = length;
    return Status.Success;
  },
  LeSetDataLength: onLink((command, { link, end }) => {
    const length = lengthIn(command);
    if (!length) return Status.InvalidParameters;
    if (!end.usable.includes(EXTENSION)) return Status.UnsupportedByPeer;
    end.wantedLength = length;
    return exchange({ link, end }, () => update({ link, end }));
  }),
};
