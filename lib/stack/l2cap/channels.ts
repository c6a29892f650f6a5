import { Channel } from '../../ble/acl.js';
import {
  ChannelResult,
  LARGEST_FRAME,
  LEAST_CHANNEL_MTU,
  REJECTED_CHANNELS,
  RejectReason,
  type Signal,
} from '../../ble/l2cap.js';
import { ChannelRefusal, ProtocolError } from '../errors.js';
import type { Link } from '../link.js';
import { type ChannelEnd, CreditChannel } from './credit-channel.js';
import type { Signalling } from './signalling.js';

/** What a stack does when a peer asks for a channel to one PSM. */
export interface ChannelServer {
  mtu: number;
  onChannel: (channel: CreditChannel, link: Link) => void;
}

/** A frame of this size fills one long packet of the link layer. */
const OWN_TERMS = { mps: 247, credits: 32 };

const isDynamic = (id: number) => id >= Channel.FirstDynamic && id <= Channel.LastDynamic;
const areTerms = ({ mtu, mps }: ChannelEnd) =>
  mtu >= LEAST_CHANNEL_MTU && mps >= LEAST_CHANNEL_MTU && mps <= LARGEST_FRAME;

/** The credit-based channels of one link, whichever side opens them. */
export class Channels {
  readonly #link: Link;
  readonly #signalling: Signalling;
  readonly #servers: ReadonlyMap<number, ChannelServer>;
  /** By our channel id. The value is undefined until the peer has answered. */
  readonly #open = new Map<number, CreditChannel | undefined>();
  #lastId: number = Channel.LastDynamic;

  constructor(link: Link, signalling: Signalling, servers: ReadonlyMap<number, ChannelServer>) {
    this.#link = link;
    this.#signalling = signalling;
    this.#servers = servers;
    signalling.on('signal', (signal) => this.#take(signal));
    link.on('frame', ({ channel, payload }) => this.#open.get(channel)?.takeFrame(payload));
    link.on('end', () => this.#open.forEach((channel) => channel?.end('the link ended')));
  }

  /** `onChannel` is called before any data can come. */
  async open(psm: number, { mtu, onChannel }: ChannelServer): Promise<CreditChannel> {
    const id = this.#freeId();
    if (id === undefined) throw new RangeError('This link has as many channels as it can have');
    const own = { id, mtu, ...OWN_TERMS };
    this.#open.set(id, undefined);
    const request = { name: 'LeCreditBasedConnectionRequest', psm, source: id, mtu, ...OWN_TERMS } as const;
    try {
      let channel: CreditChannel | undefined;
      const { result } = await this.#signalling.request(request, 'LeCreditBasedConnectionResponse', (response) => {
        const peer = { ...response, id: response.destination };
        if (response.result !== ChannelResult.SUCCESS || this.#flawOf(peer)) return;
        onChannel((channel = this.#add(psm, own, peer)), this.#link);
      });
      if (channel) return channel;
      throw result ? new ChannelRefusal(result) : new ProtocolError('a channel id or sizes that are not allowed');
    } catch (error) {
      this.#open.delete(id);
      throw error;
    }
  }

  /** Ids are used in rotation, so that a late frame of a closed channel does not reach a new one. */
  #freeId(): number | undefined {
    for (let tried = Channel.FirstDynamic; tried <= Channel.LastDynamic; tried++) {
      this.#lastId = this.#lastId === Channel.LastDynamic ? Channel.FirstDynamic : this.#lastId + 1;
      if (!this.#open.has(this.#lastId)) return this.#lastId;
    }
    return undefined;
  }

  #withPeerId(id: number): CreditChannel | undefined {
    return [...this.#open.values()].find((channel) => channel?.peer.id === id && !channel.closed);
  }

  #flawOf(peer: ChannelEnd): number | undefined {
    if (!isDynamic(peer.id)) return ChannelResult.INVALID_SOURCE_CID;
    if (this.#withPeerId(peer.id)) return ChannelResult.SOURCE_CID_ALREADY_ALLOCATED;
    return areTerms(peer) ? undefined : ChannelResult.UNACCEPTABLE_PARAMETERS;
  }

  #add(psm: number, own: ChannelEnd, peer: ChannelEnd): CreditChannel {
    const channel = new CreditChannel(this.#link, this.#signalling, psm, own, peer);
    this.#open.set(own.id, channel);
    return channel.once('free', () => this.#open.get(own.id) === channel && this.#open.delete(own.id));
  }

  #take(signal: Signal): void {
    if (signal.name === 'LeCreditBasedConnectionRequest') return this.#asked(signal);
    if (signal.name === 'FlowControlCredit') return this.#withPeerId(signal.channel)?.takeCredits(signal.credits);
    if (signal.name !== 'DisconnectionRequest') return;
    const { id, destination, source } = signal;
    const channel = this.#open.get(destination);
    if (channel?.peer.id !== source) {
      const data = REJECTED_CHANNELS.build({ local: destination, remote: source });
      return this.#signalling.send({ name: 'CommandReject', id, reason: RejectReason.InvalidChannel, data });
    }
    this.#signalling.send({ ...signal, name: 'DisconnectionResponse' });
    channel.end('the peer closed the channel');
    this.#open.delete(destination);
  }

  #asked(request: Signal<'LeCreditBasedConnectionRequest'>): void {
    const respond = (result: number, { id: destination, ...terms } = { id: 0, mtu: 0, mps: 0, credits: 0 }) =>
      this.#signalling.send({ name: 'LeCreditBasedConnectionResponse', id: request.id, destination, ...terms, result });
    const accept = () => {
      const [server, peer] = [this.#servers.get(request.psm), { ...request, id: request.source }];
      if (!server || this.#link.ended) return respond(ChannelResult.PSM_NOT_SUPPORTED);
      const [flaw, id] = [this.#flawOf(peer), this.#freeId()];
      if (flaw || id === undefined) return respond(flaw ?? ChannelResult.NO_RESOURCES);
      const own = { id, mtu: server.mtu, ...OWN_TERMS };
      respond(ChannelResult.SUCCESS, own);
      server.onChannel(this.#add(request.psm, own, peer), this.#link);
    };
    this.#link.setting.answers.give('channels', accept, () => respond(ChannelResult.NO_RESOURCES));
  }
}
