const READ_INPUTS = 0x02;
const WRITE_COIL = 0x05;
const EXCEPTION_BIT = 0x80;
const CRC_SIZE = 2;

/** Only silence separates frames: 3.5 characters of 11 bits, and at least 1.75 ms. */
export const frameGapMs = (baudRate: number): number => Math.max(1.75, (3.5 * 11 * 1000) / baudRate);

function crc16(bytes: Uint8Array): number {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return crc;
}

function request(unit: number, functionCode: number, address: number, value: number): Buffer {
  const frame = Buffer.from([unit, functionCode, address >> 8, address, value >> 8, value, 0, 0]);
  frame.writeUInt16LE(crc16(frame.subarray(0, -CRC_SIZE)), frame.length - CRC_SIZE);
  return frame;
}

export const writeCoil = (unit: number, coil: number, on: boolean): Buffer =>
  request(unit, WRITE_COIL, coil, on ? 0xff00 : 0);

export const readInputs = (unit: number, count: number): Buffer => request(unit, READ_INPUTS, 0, count);

export type Reply = { data: Buffer } | { exception: number };

/** Finds the answer to `sent` among the received bytes, passing over noise and late answers to other requests. */
export function findReply(sent: Buffer, received: Buffer): Reply | undefined {
  const functionCode = sent.readUInt8(1);
  const dataSize = Math.ceil(sent.readUInt16BE(4) / 8);
  const soundFrame = (at: number, size: number) =>
    at + size <= received.length && crc16(received.subarray(at, at + size)) === 0;

  for (let at = 0; at < received.length; at++) {
    if (received[at] !== sent[0]) continue;
    if (received[at + 1] === (functionCode | EXCEPTION_BIT) && soundFrame(at, 3 + CRC_SIZE)) {
      return { exception: received.readUInt8(at + 2) };
    }
    if (functionCode === WRITE_COIL) {
      if (received.subarray(at, at + sent.length).equals(sent)) return { data: Buffer.alloc(0) };
    } else if (received[at + 1] === functionCode && received[at + 2] === dataSize) {
      if (soundFrame(at, 3 + dataSize + CRC_SIZE)) return { data: received.subarray(at + 3, at + 3 + dataSize) };
    }
  }
  return undefined;
}
