import { Att, AttError, type AttStart, endsLongRead, firstEntryIn, isRequest, responseTo } from '../../ble/att.js';
import { discoveredIn, isDiscovery, type SeenServer, type Side } from '../../ble/discovery.js';
import type { Body, Request } from './events.js';

const EMPTY = Buffer.alloc(0);

/** One PDU. `isCut` if the recorder kept only its start. */
interface Pdu {
  from: Side;
  bytes: Buffer;
  fields: AttStart;
  isCut: boolean;
  timeMs: number;
}

/** The handle that a request is about, or the first of its range or list. 0 if it is about none. */
function handleIn(fields: AttStart): number {
  const { handle, first, handles } = fields as { handle?: number; first?: number; handles?: number[] };
  return handle ?? first ?? handles?.[0] ?? 0;
}

/** The requests of one side of a link, each with its answer. A long read or write is one request. */
export class AttClient {
  readonly #side: Side;
  readonly #server: SeenServer;
  readonly #add: <T extends Body>(body: T) => T;
  #pending: { request: Request; pdu: Pdu } | undefined;
  /** The latest read of each handle. BlueZ puts other requests between the parts of a long read. */
  readonly #reads = new Map<number, Request>();
  #prepared: Request | undefined;

  constructor(side: Side, server: SeenServer, add: <T extends Body>(body: T) => T) {
    this.#side = side;
    this.#server = server;
    this.#add = add;
  }

  take(pdu: Pdu): void {
    if (pdu.from !== this.#side) return this.#told(pdu);
    const request = this.#requestIn(pdu);
    if (!request || pdu.fields.name === 'WriteCommand') return;
    delete request.answeredMs;
    this.#pending = { request, pdu };
  }

  #requestIn({ fields, isCut }: Pdu): Request | undefined {
    const handle = handleIn(fields);
    const cut = isCut ? ({ isCut } as const) : {};
    const begin = (operation: Request['operation'], value?: Buffer): Request =>
      this.#add({ type: 'request', by: this.#side, operation, handle, ...(value && { value, ...cut }) });
    if (isDiscovery(fields)) return begin('discovery');
    switch (fields.name) {
      case 'WriteCommand':
        return begin('write without response', fields.value ?? EMPTY);
      case 'WriteRequest':
        return begin('write', fields.value ?? EMPTY);
      case 'ReadRequest':
      case 'ReadByTypeRequest':
        return begin('read');
      case 'ReadBlobRequest': {
        const [begun, offset] = [this.#reads.get(handle), fields.offset ?? 0];
        if (begun?.value?.length === offset) return begun;
        return Object.assign(begin('read'), offset > 0 ? ({ isCut: true } as const) : {});
      }
      case 'PrepareWriteRequest': {
        const request = (this.#prepared ??= begin('write', EMPTY));
        return Object.assign(request, cut, { value: Buffer.concat([request.value ?? EMPTY, fields.value ?? EMPTY]) });
      }
      case 'ExecuteWriteRequest': {
        const request = this.#prepared ?? begin('other');
        this.#prepared = undefined;
        return request;
      }
      default:
        return isRequest(fields.name) ? begin('other') : undefined;
    }
  }

  #told({ from, bytes, fields, isCut, timeMs }: Pdu): void {
    const cut = isCut ? ({ isCut } as const) : {};
    if (fields.name === 'Notification' || fields.name === 'Indication') {
      const { handle = 0, value = EMPTY } = fields;
      return void this.#add({ type: 'notification', by: from, handle, value, ...cut });
    }
    if (fields.name === 'ErrorResponse') return this.#refused(fields, timeMs);
    if (!this.#pending) return;
    const { request, pdu } = this.#pending;
    if (!isRequest(pdu.fields.name) || fields.name !== responseTo(pdu.fields.name)) return;
    [this.#pending, request.answeredMs] = [undefined, timeMs];
    if (request.operation === 'discovery') return this.#server.learn(discoveredIn(pdu.fields, fields));
    if (fields.name === 'ReadByTypeResponse') {
      const { handle = 0, value = EMPTY } = firstEntryIn(bytes) ?? {};
      this.#found(Object.assign(request, { value }), handle, pdu);
    } else if (fields.name === 'ReadResponse' || fields.name === 'ReadBlobResponse')
      request.value = Buffer.concat([request.value ?? EMPTY, fields.value ?? EMPTY]);
    else return;
    this.#reads.set(request.handle, request);
    if (!Object.assign(request, cut).isCut) this.#server.remember(request.handle, request.value ?? EMPTY);
  }

  #refused({ request: code, handle = 0, error }: AttStart & { name: 'ErrorResponse' }, timeMs: number): void {
    if (!error) return;
    const name = Att.nameOfCode(code);
    const asked = this.#pending?.pdu.fields.name === name ? this.#pending : undefined;
    // An excerpt may begin after the request.
    const operation = name === 'ReadRequest' ? 'read' : name === 'WriteRequest' ? 'write' : 'other';
    const request: Request = asked?.request ?? this.#add({ type: 'request', by: this.#side, operation, handle });
    [this.#pending, request.answeredMs] = [undefined, timeMs];
    if (name === 'ReadBlobRequest' && request.value && endsLongRead(error)) return;
    request.error = error;
    if (name !== 'ReadByTypeRequest' || request.operation !== 'read' || !asked) return;
    // A search by UUID that finds nothing has read nothing.
    if (error === AttError.ATTRIBUTE_NOT_FOUND) request.operation = 'discovery';
    else this.#found(request, handle, asked.pdu);
  }

  /** Records the handle that a read by UUID found. A truncated long UUID must not be taken for a short one. */
  #found(request: Request, handle: number, { fields, isCut }: Pdu): void {
    request.handle = handle;
    if (fields.name === 'ReadByTypeRequest' && fields.type && !isCut)
      this.#server.learn([{ handle, uuid: fields.type, isGuess: request.error !== undefined }]);
  }
}
