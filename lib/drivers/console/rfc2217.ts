// Telnet (RFC 854) with its serial port option (RFC 2217), as far as a client needs it.
const [SUB_END, SUB_BEGIN, WILL, WONT, DO, DONT, IAC] = [240, 250, 251, 252, 253, 254, 255];
const [BINARY, NO_GO_AHEAD, SERIAL_PORT] = [0, 3, 44];
const [SET_BAUD_RATE, SET_DATA_SIZE, SET_PARITY, SET_STOP_SIZE, SET_CONTROL] = [1, 2, 3, 4, 5];
const [NO_PARITY, DTR_ON, RTS_ON] = [1, 8, 11];
const ACKNOWLEDGED = 100;
const LONGEST_SUBNEGOTIATION = 64;

const OURS = [BINARY, NO_GO_AHEAD, SERIAL_PORT];
const THEIRS = [BINARY, NO_GO_AHEAD];

export const escape = (bytes: Iterable<number>): Buffer =>
  Buffer.from([...bytes].flatMap((byte) => (byte === IAC ? [IAC, IAC] : [byte])));

const setting = (command: number, ...value: number[]) => [
  IAC,
  SUB_BEGIN,
  SERIAL_PORT,
  command,
  ...escape(value),
  IAC,
  SUB_END,
];

export class Rfc2217 {
  /** How many times the server has reported its baud rate, which it does only while its port is open. */
  answers = 0;
  readonly #baudRate: number;
  readonly #send: (bytes: Buffer) => void;
  #state: 'data' | 'command' | 'option' | 'sub' | 'sub-command' = 'data';
  #verb = 0;
  #sub: number[] = [];
  #configured = false;

  constructor(baudRate: number, send: (bytes: Buffer) => void) {
    this.#baudRate = baudRate;
    this.#send = send;
    send(
      Buffer.from([...OURS.flatMap((option) => [IAC, WILL, option]), ...THEIRS.flatMap((option) => [IAC, DO, option])]),
    );
  }

  /** A baud rate of 0 changes nothing, and asks for the present one. */
  ask(): void {
    this.#send(Buffer.from(setting(SET_BAUD_RATE, 0, 0, 0, 0)));
  }

  /** Returns the serial data among these bytes, and answers the Telnet commands. */
  receive(bytes: Uint8Array): Buffer {
    const data: number[] = [];
    for (const byte of bytes) {
      switch (this.#state) {
        case 'data':
          if (byte === IAC) this.#state = 'command';
          else data.push(byte);
          break;
        case 'command':
          if (byte === IAC) data.push(byte);
          this.#verb = byte;
          this.#sub = [];
          this.#state = byte === SUB_BEGIN ? 'sub' : byte >= WILL && byte <= DONT ? 'option' : 'data';
          break;
        case 'option':
          this.#negotiate(this.#verb, byte);
          this.#state = 'data';
          break;
        case 'sub':
          if (byte === IAC) this.#state = 'sub-command';
          else if (this.#sub.length < LONGEST_SUBNEGOTIATION) this.#sub.push(byte);
          break;
        case 'sub-command':
          if (byte === SUB_END && this.#sub[0] === SERIAL_PORT && this.#sub[1] === SET_BAUD_RATE + ACKNOWLEDGED)
            this.answers++;
          this.#state = byte === IAC ? 'sub' : 'data';
      }
    }
    return Buffer.from(data);
  }

  // We have already offered the options that we want, so only refusals are sent.
  #negotiate(verb: number, option: number): void {
    if (verb === DO && !OURS.includes(option)) this.#send(Buffer.of(IAC, WONT, option));
    if (verb === WILL && !THEIRS.includes(option)) this.#send(Buffer.of(IAC, DONT, option));
    if (verb !== DO || option !== SERIAL_PORT || this.#configured) return;
    this.#configured = true;
    const baudRate = [24, 16, 8, 0].map((shift) => (this.#baudRate >>> shift) & 0xff);
    const settings = [
      setting(SET_DATA_SIZE, 8),
      setting(SET_PARITY, NO_PARITY),
      setting(SET_STOP_SIZE, 1),
      setting(SET_CONTROL, DTR_ON),
      setting(SET_CONTROL, RTS_ON),
      setting(SET_BAUD_RATE, ...baudRate),
    ];
    this.#send(Buffer.from(settings.flat()));
    this.ask();
  }
}
