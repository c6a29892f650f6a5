// Shares no code with the Modbus driver, so that the two check each other.

const FRAME_SIZE = 8;
/** 3.5 characters at 9600 baud. */
const SILENCE_MS = 4;
const CHANNELS = 16;
const Code = { ReadCoils: 0x01, ReadInputs: 0x02, WriteCoil: 0x05 };
const Refusal = { Function: 1, Address: 2, Value: 3 };

const CRC_TABLE = Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xa001 : 0);
  return value;
});

function sealed(bytes: number[]): Buffer {
  const crc = bytes.reduce((sum, byte) => (sum >>> 8) ^ (CRC_TABLE[(sum ^ byte) & 0xff] ?? 0), 0xffff);
  return Buffer.from([...bytes, crc & 0xff, crc >>> 8]);
}

export interface Contacts {
  switched(coil: number, on: boolean): void;
  input(channel: number): boolean;
}

/** A Modbus RTU board with sixteen relays and sixteen inputs. */
export class RelayBoard {
  readonly #contacts: Contacts;
  readonly #unit: number;
  readonly #coils = new Set<number>();
  #pending = Buffer.alloc(0);
  #answeredAt = -Infinity;

  constructor(contacts: Contacts, unit = 1) {
    this.#contacts = contacts;
    this.#unit = unit;
  }

  isOn(coil: number): boolean {
    return this.#coils.has(coil);
  }

  /** Returns the replies. A frame with a bad checksum, for another unit, or too soon after our last reply gets none. */
  receive(bytes: Buffer): Buffer[] {
    const replies: Buffer[] = [];
    this.#pending = Buffer.concat([this.#pending, bytes]);
    while (this.#pending.length >= FRAME_SIZE) {
      const frame = this.#pending.subarray(0, FRAME_SIZE);
      const sound = sealed([...frame.subarray(0, -2)]).equals(frame);
      this.#pending = this.#pending.subarray(sound ? FRAME_SIZE : 1);
      if (!sound || frame[0] !== this.#unit || performance.now() - this.#answeredAt < SILENCE_MS) continue;
      replies.push(this.#answer(frame));
      this.#answeredAt = performance.now();
    }
    return replies;
  }

  #answer(frame: Buffer): Buffer {
    const [code, address, value] = [frame.readUInt8(1), frame.readUInt16BE(2), frame.readUInt16BE(4)];
    const refuse = (reason: number) => sealed([this.#unit, code | 0x80, reason]);
    if (code === Code.WriteCoil) {
      if (address >= CHANNELS) return refuse(Refusal.Address);
      if (value !== 0 && value !== 0xff00) return refuse(Refusal.Value);
      this.#switch(address, value !== 0);
      return frame;
    }
    if (code !== Code.ReadCoils && code !== Code.ReadInputs) return refuse(Refusal.Function);
    if (address + value > CHANNELS) return refuse(Refusal.Address);
    const data = Buffer.alloc(Math.ceil(value / 8));
    for (let index = 0; index < value; index++) {
      const on = code === Code.ReadCoils ? this.isOn(address + index) : this.#contacts.input(address + index);
      if (on) data[index >> 3] = data.readUInt8(index >> 3) | (1 << (index % 8));
    }
    return sealed([this.#unit, code, data.length, ...data]);
  }

  #switch(coil: number, on: boolean): void {
    if (on === this.isOn(coil)) return;
    if (on) this.#coils.add(coil);
    else this.#coils.delete(coil);
    this.#contacts.switched(coil, on);
  }
}
