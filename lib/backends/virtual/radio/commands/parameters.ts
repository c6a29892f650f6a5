// Changing a link's interval, latency and timeout (Core Specification, 6.B.5.1.1 and 6.B.5.1.7).
import { isDeepStrictEqual } from 'node:util';
import type { WantedParameters } from '../../../../ble/hci-commands.js';
import { Status } from '../../../../ble/hci-values.js';
import type { Connection } from '../link.js';
import { areLinkParameters, type Handlers, onLink } from './handlers.js';

const REQUESTS = 'link-layer parameter requests';

function update({ link, end }: Connection, wanted: WantedParameters, done: () => void): void {
  const { minInterval, maxInterval, latency, timeout } = wanted;
  const parameters = { interval: maxInterval, latency, timeout };
  const isChange = () => !isDeepStrictEqual(parameters, link.parameters);
  const peer = link.other(end);

  const conclude = (status: number) => {
    // A central forces the update on a peer that does not support the request procedure.
    const isForced = status === Status.UnsupportedByPeer && end === link.central;
    if (isForced) end.learnPeerLacks([REQUESTS]);
    if (status !== Status.Success && !isForced) {
      end.tell({ name: 'LeConnectionUpdateComplete', status, ...link.parameters });
    } else if (isChange()) {
      // When nothing changes, Zephyr's controller tells nobody, not even the host that asked.
      link.parameters = parameters;
      for (const one of link.ends)
        one.tell({ name: 'LeConnectionUpdateComplete', status: Status.Success, ...parameters });
    }
    done();
  };
  const answer = (status: number) => link.atNextEvent(() => conclude(status));

  if (!end.usable.includes(REQUESTS)) return conclude(Status.UnsupportedByPeer);
  if (!peer.device.features.includes(REQUESTS)) {
    end.learnPeerLacks([REQUESTS]);
    return answer(Status.UnsupportedByPeer);
  }
  const collision = link.collision(end, 'parameters');
  if (collision || !isChange()) return answer(collision ?? Status.Success);
  if (!peer.device.mayTell('LeRemoteConnectionParameterRequest')) return answer(Status.UnsupportedByPeer);
  peer.question = { about: 'parameters', answer };
  peer.tell({ name: 'LeRemoteConnectionParameterRequest', minInterval, maxInterval, latency, timeout });
}

/** As in Zephyr's controller, an unsolicited reply succeeds, and the values in a reply are ignored. */
function reply({ end }: Connection, status: number): number {
  const { question } = end;
  if (question?.about === 'parameters') {
    end.question = undefined;
    question.answer(status);
  }
  return Status.Success;
}

export const PARAMETERS: Handlers = {
  LeConnectionUpdate: onLink((wanted, { link, end }) => {
    if (!areLinkParameters(wanted)) return Status.InvalidParameters;
    if (end === link.peripheral && !end.usable.includes(REQUESTS))
      return end.device.features.includes(REQUESTS) ? Status.UnsupportedByPeer : Status.Disallowed;
    link.begin(end, { changes: 'parameters', run: (done) => update({ link, end }, wanted, done) });
    return Status.Success;
  }),
  LeRemoteConnectionParameterRequestReply: onLink((_, connection) => reply(connection, Status.Success)),
  LeRemoteConnectionParameterRequestNegativeReply: onLink(({ reason }, connection) => reply(connection, reason)),
};
