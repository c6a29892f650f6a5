// ACL packets, and the L2CAP frames that they carry (Core Specification, 4.E.5.4.2 and 3.A.3.1).
import { rest, u8, u16 } from './fields.js';
import { H4 } from './h4.js';
import { Layout } from './layout.js';

const ACL = new Layout({ type: u8, handleAndFlags: u16, length: u16, data: rest });
const FRAME = new Layout({ length: u16, channel: u16, payload: rest });
const [HANDLE_BITS, BOUNDARY_BITS] = [0x0fff, 0x3000];
const Boundary = { FirstFromHost: 0x0000, Continuing: 0x1000, FirstFromController: 0x2000 };

export const ACL_HEADER = 5;
export const FRAME_HEADER = 4;
export const Channel = { Att: 4, Signalling: 5, Smp: 6, ClassicSmp: 7, FirstDynamic: 0x40, LastDynamic: 0x7f } as const;

export interface AclPacket {
  handle: number;
  /** The packet continues a frame, and is not its first fragment. */
  continues: boolean;
  data: Buffer;
}

/** Undefined for any other H4 packet. `isCut` if a recorder kept only its start. */
export function parseAcl(packet: Buffer): (AclPacket & { isCut: boolean }) | undefined {
  const acl = packet[0] === H4.Acl ? ACL.parse(packet) : undefined;
  if (!acl) return undefined;
  const { handleAndFlags, length, data } = acl;
  return {
    handle: handleAndFlags & HANDLE_BITS,
    continues: (handleAndFlags & BOUNDARY_BITS) === Boundary.Continuing,
    data: data.length > length ? data.subarray(0, length) : data,
    isCut: data.length < length,
  };
}

export function buildAcl({ handle, continues, data }: AclPacket, from: 'host' | 'controller'): Buffer {
  const first = from === 'host' ? Boundary.FirstFromHost : Boundary.FirstFromController;
  const handleAndFlags = handle | (continues ? Boundary.Continuing : first);
  return ACL.build({ type: H4.Acl, handleAndFlags, length: data.length, data });
}

export interface Frame {
  channel: number;
  payload: Buffer;
}

export const buildFrame = ({ channel, payload }: Frame): Buffer =>
  FRAME.build({ length: payload.length, channel, payload });

/** From the first bytes of a frame. `length` is that of its whole payload. */
export const frameStartIn = (data: Buffer): (Frame & { length: number }) | undefined => FRAME.parse(data);

/** A frame in packets of at most `size` bytes. */
export function fragmentsOf(handle: number, frame: Frame, size: number): AclPacket[] {
  const [whole, packets] = [buildFrame(frame), [] as AclPacket[]];
  for (let at = 0; at < whole.length; at += size)
    packets.push({ handle, continues: at > 0, data: whole.subarray(at, at + size) });
  return packets;
}

/**
 * A frame, a description of what was wrong with the packets, or both. `isCut` means that a recorder truncated the
 * frame.
 */
interface Reassembled {
  frame?: Frame & { isCut: boolean };
  flaw?: string;
}

/** Joins the packets of one direction of one link. */
export class Reassembler {
  #begun: Buffer | undefined;

  push({ continues, data, isCut = false }: Omit<AclPacket, 'handle'> & { isCut?: boolean }): Reassembled {
    const before = this.#begun;
    this.#begun = undefined;
    if (continues && !before) return { flaw: 'the rest of an L2CAP frame that had no start' };
    const flaw = before && !continues ? 'an L2CAP frame that was shorter than its header said' : undefined;
    const bytes = before && continues ? Buffer.concat([before, data]) : data;
    const start = frameStartIn(bytes);
    const missing = start ? start.length - start.payload.length : Infinity;
    if (missing > 0 && !isCut) this.#begun = bytes;
    if (!start || this.#begun) return { flaw };
    if (missing < 0) return { flaw: 'an L2CAP frame that was longer than its header said' };
    return { flaw, frame: { channel: start.channel, payload: start.payload, isCut: missing > 0 } };
  }
}
