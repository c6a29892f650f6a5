import {
  type ConnectionParameters,
  problemWithParameters,
  type ParameterRequest,
  parametersFromAir,
  requestFromAir,
  requestToAir,
} from '../ble/connection-parameters.js';
import type { WantedParameters } from '../ble/hci-commands.js';
import type { HciEvent, NewLink } from '../ble/hci-events.js';
import { Status } from '../ble/hci-values.js';
import { type Signal, UpdateResult } from '../ble/l2cap.js';
import { Disagreement } from './errors.js';
import type { Signalling } from './l2cap/signalling.js';
import type { LinkControl } from './link-control.js';
import type { Link } from './link.js';

const ANY_EVENT_LENGTH = { minEventLength: 0, maxEventLength: 0 };

/** What to grant of a request, or undefined to refuse it. */
type ParameterPolicy = (request: ParameterRequest, via: 'L2CAP' | 'link layer') => ParameterRequest | undefined;

/** A link's interval, latency and timeout, and either side's requests to change them. */
export class LinkParameters {
  current: ConnectionParameters;
  /** The peer's requests, in order. */
  readonly requests: ParameterRequest[] = [];
  /** The policy sees only requests that the specification allows. */
  policy: ParameterPolicy = (request) => request;
  readonly #link: Link;
  readonly #control: LinkControl;
  readonly #signalling: Signalling;

  constructor(link: Link, control: LinkControl, signalling: Signalling, { interval, latency, timeout }: NewLink) {
    this.current = parametersFromAir(interval, latency, timeout);
    this.#link = link;
    this.#control = control;
    this.#signalling = signalling;
    link.on('event', (event) => this.#take(event));
    signalling.on('signal', (signal) => signal.name === 'ConnectionParameterUpdateRequest' && this.#asked(signal));
  }

  update(request: ParameterRequest): Promise<void> {
    const wanted = requestToAir(request);
    return this.#control.negotiate(
      () => (this.#link.role === 'central' ? this.#byLinkLayer(wanted) : this.#ask(wanted)),
      () => (this.#fits(wanted) ? undefined : `the peer chose ${JSON.stringify(this.current)}`),
    );
  }

  #fits(wanted: WantedParameters): boolean {
    const [{ minIntervalMs, maxIntervalMs, ...rest }, now] = [requestFromAir(wanted), this.current];
    const keepsRest = now.latency === rest.latency && now.supervisionTimeoutMs === rest.supervisionTimeoutMs;
    return keepsRest && now.intervalMs >= minIntervalMs && now.intervalMs <= maxIntervalMs;
  }

  async #byLinkLayer(wanted: WantedParameters): Promise<{ status: number }> {
    const link = this.#link;
    // Zephyr's controller sends no event where nothing changes, and it may choose the present interval from a range.
    if (this.#fits(wanted)) return { status: Status.Success };
    return link.until(['LeConnectionUpdateComplete'], () =>
      link.command({ name: 'LeConnectionUpdate', handle: link.handle, ...wanted, ...ANY_EVENT_LENGTH }),
    );
  }

  /** As Zephyr's peripherals do: by the link layer if both sides can, and otherwise by L2CAP. */
  async #ask(wanted: WantedParameters): Promise<{ status: number }> {
    const link = this.#link;
    if (link.setting.controller.has('link-layer parameter requests')) {
      const { status } = await this.#byLinkLayer(wanted).catch((error: unknown) =>
        error instanceof Disagreement ? { status: Status.UnsupportedByPeer } : Promise.reject(error),
      );
      if (status !== Status.UnsupportedByPeer) return { status };
    }
    const changed = link.pending<{ status: number }>({ timed: true });
    const listener = (event: HciEvent) => event.name === 'LeConnectionUpdateComplete' && changed.resolve(event);
    link.on('event', listener);
    try {
      const request = { name: 'ConnectionParameterUpdateRequest', ...wanted } as const;
      const { result } = await this.#signalling.request(request, 'ConnectionParameterUpdateResponse');
      if (result !== UpdateResult.Accepted) throw new Disagreement('the peer rejected them');
      return this.#fits(wanted) ? { status: Status.Success } : await changed.promise;
    } finally {
      link.off('event', listener);
      changed.resolve({ status: Status.Success });
    }
  }

  #judge(
    wanted: WantedParameters,
    via: Parameters<ParameterPolicy>[1],
    grant: (granted: WantedParameters) => void,
    refuse: (reason: number) => void,
  ): void {
    const [link, request] = [this.#link, requestFromAir(wanted)];
    this.requests.push(request);
    link.note(`asked for ${JSON.stringify(request)}`);
    if (problemWithParameters(request)) return refuse(Status.InvalidLinkLayerParameters);
    const decline = () => refuse(Status.UnacceptableParameters);
    const answer = () => {
      const granted = this.policy(request, via);
      return granted && !problemWithParameters(granted) ? grant(requestToAir(granted)) : decline();
    };
    link.setting.answers.give('parameters', answer, decline);
  }

  #asked(request: Signal<'ConnectionParameterUpdateRequest'>): void {
    const [link, { id }] = [this.#link, request];
    if (link.role !== 'central') return this.#signalling.rejectUnknown(id);
    const respond = (result: number) =>
      this.#signalling.send({ name: 'ConnectionParameterUpdateResponse', id, result });
    const grant = (granted: WantedParameters) => {
      respond(UpdateResult.Accepted);
      link.inBackground('its parameters', this.update(requestFromAir(granted)));
    };
    this.#judge(request, 'L2CAP', grant, () => respond(UpdateResult.Rejected));
  }

  #take(event: HciEvent): void {
    const link = this.#link;
    const { handle } = link;
    if (event.name === 'LeConnectionUpdateComplete' && event.status === Status.Success) {
      this.current = parametersFromAir(event.interval, event.latency, event.timeout);
      link.note(`parameters changed to ${JSON.stringify(this.current)}`);
    }
    if (event.name !== 'LeRemoteConnectionParameterRequest') return;
    const reply = (command: Parameters<Link['command']>[0]) => link.inBackground('an answer', link.command(command));
    this.#judge(
      event,
      'link layer',
      (granted) => reply({ name: 'LeRemoteConnectionParameterRequestReply', handle, ...granted, ...ANY_EVENT_LENGTH }),
      (reason) => reply({ name: 'LeRemoteConnectionParameterRequestNegativeReply', handle, reason }),
    );
  }
}
