// An nrf52_bsim executable in outline. It counts its boots in flash, ticks each second, echoes its UART,
// and lights LED 3 while button 1 is down. Button 2 ends it. It obeys the words of `COMMANDS` on its UART.
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const os = require('node:os');
const { requireBinary } = require('@lydell/node-pty/requireBinary.js');

const has = (flag) => process.argv.includes(flag);
const option = (name) => process.argv.find((arg) => arg.startsWith(`-${name}=`)).split('=')[1];
const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const stem = `/tmp/bs_${os.userInfo().username}/${option('s')}/2G4.d${option('d')}`;
const [answers, requests] = [fs.openSync(`${stem}.ptd`, 'r'), fs.openSync(`${stem}.dtp`, 'w')];
const [pinsIn, pinsOut] = [fs.openSync(option('gpio_in_file'), 'r'), fs.openSync(option('gpio_out_file'), 'w')];

// As in the model, the factory registers and the random numbers are one stream, and the address is marked as unused.
let drawn = 0;
const draw = (size) =>
  createHash('shake128', { outputLength: size })
    .update(`${option('rs')} ${drawn++}`)
    .digest();
const ficr = Buffer.allocUnsafeSlow(0x1000).fill(0xff);
ficr.writeUInt32LE(4096, 0x10);
ficr.writeUInt32LE(128, 0x14);
ficr.writeUInt32LE(0, 0xa0);
draw(8).copy(ficr, 0xa4);

const hasAes = has('-RealEncryption=1') && !has('--bad-aes');
if (has('--bad-aes')) fs.writeSync(2, 'WARNING: Could not find the libCrypto library => disabling real encryption\n');

const uart = requireBinary('pty.node').open(80, 24);
require('node:child_process').execFileSync('stty', ['-F', uart.pty, 'raw', '-echo']);
fs.writeSync(1, `d_00: @00:00:00.000000  UART 0 (UARTE0) connected to pseudotty: ${uart.pty}\n`);
const uartLog = fs.openSync(option('uart0_log_txfile'), 'w');
fs.writeSync(uartLog, 'time(microsecond),byte\n');
fs.openSync(option('uart1_log_rxfile'), 'w');

let [now, packet] = [0, Buffer.alloc(0)];

function readIfAny(fd) {
  const buffer = Buffer.alloc(4096);
  try {
    return buffer.toString('utf8', 0, fs.readSync(fd, buffer));
  } catch {
    return '';
  }
}

function print(text) {
  if (has('--no-uart')) return fs.writeSync(1, `${text}\n`);
  const bytes = Buffer.from(`${text}\r\n`);
  try {
    fs.writeSync(uart.master, bytes);
  } catch {
    // The model drops what its terminal does not take.
  }
  // Another program has opened the terminal, and is quicker to read it.
  if (has('--overheard')) readIfAny(uart.slave);
  for (const byte of bytes) fs.writeSync(uartLog, `${now},0x${byte.toString(16).toUpperCase().padStart(2, '0')}\n`);
}

/** The phy goes on without it before its process has gone. */
function exit(status, lastWords) {
  fs.writeSync(2, `${lastWords}\n`);
  fs.closeSync(requests);
  if (has('--lingers')) sleep(500);
  process.exit(status);
}

const send = (hex) => (packet = Buffer.from(`${hex}C0FFEE`.replaceAll(' ', ''), 'hex'));
const COMMANDS = {
  reboot() {
    print('Rebooting');
    exit(1, 'd_01: @00:00:00.1  WARNING: sys_arch_reboot called with type 0. Exiting');
  },
  nvic: () => exit(0, 'd_01: @00:00:00.1  ERROR: (cmsis.c:60): NVIC_SystemReset called. Exiting'),
  fault() {
    print('>>> ZEPHYR FATAL ERROR 4: Kernel panic on CPU 0');
    COMMANDS.reboot();
  },
  loop() {
    fs.writeFileSync(`${option('flash')}.loop`, '');
    COMMANDS.reboot();
  },
  // LL_START_ENC_RSP
  encrypt: () => send(hasAes ? '03 05 9F CD A7 F4 48' : '03 05 06 00 4D 49 43'),
  send,
  flicker() {
    for (let edge = 0; edge < 2000; edge++) fs.writeSync(pinsOut, `${now},0,14,${edge % 2}\n`);
  },
};

function nextPinLine() {
  const byte = Buffer.alloc(1);
  let line = '';
  while (fs.readSync(pinsIn, byte) === 1 && byte[0] !== 10) line += String(byte);
  return line ? line.split(',').map(Number) : [Infinity];
}

if (fs.existsSync(`${option('flash')}.loop`)) COMMANDS.nvic();
fs.appendFileSync(option('flash'), '+');
print(`*** Booting Zephyr OS build stand-in ***\r\nboot ${fs.statSync(option('flash')).size}, pid ${process.pid}`);
// Zephyr draws an address if the chip has none.
print(`address ${(ficr[0xa0] & 1 ? ficr.subarray(0xa4, 0xaa) : draw(6)).toString('hex')}`);
print(`key ${draw(8).toString('hex')}`);

// There are no pull-ups: a button that was never driven high reads as pressed.
const levels = {};
for (let pin = nextPinLine(); ; packet = Buffer.alloc(0)) {
  for (now += Number(option('mro')); pin[0] <= now;) {
    const [time, , number, level] = pin;
    if (level !== (levels[number] ?? 0) && time > 0) {
      if (number === 12) exit(255, 'ERROR: the stand-in gives up');
      print(`pin ${number} went ${level} at ${time}`);
      if (number === 11) fs.writeSync(pinsOut, `${time},0,15,${level}\n`);
    }
    levels[number] = level;
    pin = nextPinLine();
    if (pin[0] < time) process.exit(255);
  }
  if (now % 1e6 === 0) {
    print(`tick ${now / 1e6}`);
    fs.writeSync(pinsOut, `${now},0,13,${(now / 1e6) % 2}\n`);
  }
  const typed = readIfAny(uart.master).trim();
  const [word, ...rest] = typed.split(' ');
  COMMANDS[word]?.(rest.join(''));
  if (typed) print(`heard ${typed}`);
  if (has('--slow')) sleep(25);

  const request = Buffer.of(1, 0, packet.length, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  request.writeBigUInt64LE(BigInt(Number(option('start_offset')) + now - 2), 4);
  fs.writeSync(requests, Buffer.concat([request, packet]));
  if (fs.readSync(answers, Buffer.alloc(4)) === 0) process.exit(0);
}
