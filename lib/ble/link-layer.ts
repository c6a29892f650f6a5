// The link layer's packets on a connection, as they are on the air (Core Specification, 6.B.2.4).
import { rest, u8 } from './fields.js';
import { Layout } from './layout.js';

const DATA_PDU = new Layout({ flags: u8, length: u8, payload: rest });
const [LLID_BITS, L2CAP_START] = [3, 2];
const CRC_SIZE = 3;

/** For a packet with its CRC, but without its access address. */
export function parseDataPdu(packet: Buffer): { startsFrame: boolean; payload: Buffer } | undefined {
  const pdu = DATA_PDU.parse(packet.subarray(0, -CRC_SIZE));
  return pdu && { startsFrame: (pdu.flags & LLID_BITS) === L2CAP_START, payload: pdu.payload };
}
