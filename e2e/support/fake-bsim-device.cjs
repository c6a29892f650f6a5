// An nrf52_bsim executable in outline. It counts its boots in flash, ticks each second, echoes its UART,
// and lights LED 3 while button 1 is down. Button 2 ends it.
const fs = require('node:fs');
const os = require('node:os');
const { requireBinary } = require('@lydell/node-pty/requireBinary.js');

const option = (name) => process.argv.find((arg) => arg.startsWith(`-${name}=`)).split('=')[1];
const stem = `/tmp/bs_${os.userInfo().username}/${option('s')}/2G4.d${option('d')}`;
const [answers, requests] = [fs.openSync(`${stem}.ptd`, 'r'), fs.openSync(`${stem}.dtp`, 'w')];
const [pinsIn, pinsOut] = [fs.openSync(option('gpio_in_file'), 'r'), fs.openSync(option('gpio_out_file'), 'w')];

const uart = requireBinary('pty.node').open(80, 24);
require('node:child_process').execFileSync('stty', ['-F', uart.pty, 'raw', '-echo']);
fs.writeSync(1, `d_00: @00:00:00.000000  UART 0 (UARTE0) connected to pseudotty: ${uart.pty}\n`);
const print = (text) => fs.writeSync(process.argv.includes('--no-uart') ? 1 : uart.master, `${text}\r\n`);

function nextPinLine() {
  const byte = Buffer.alloc(1);
  let line = '';
  while (fs.readSync(pinsIn, byte) === 1 && byte[0] !== 10) line += String(byte);
  return line ? line.split(',').map(Number) : [Infinity];
}

function readUart() {
  const buffer = Buffer.alloc(4096);
  try {
    return buffer.toString('utf8', 0, fs.readSync(uart.master, buffer));
  } catch {
    return '';
  }
}

fs.appendFileSync(option('flash'), '+');
print(`*** Booting Zephyr OS build stand-in ***\r\nboot ${fs.statSync(option('flash')).size}, seed ${option('rs')}`);

// There are no pull-ups: a button that was never driven high reads as pressed.
const levels = {};
let [pin, now] = [nextPinLine(), 0];
for (;;) {
  for (now += Number(option('mro')); pin[0] <= now;) {
    const [time, , number, level] = pin;
    if (level !== (levels[number] ?? 0) && time > 0) {
      if (number === 12) {
        fs.writeSync(2, 'ERROR: the stand-in gives up\n');
        process.exit(255);
      }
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
  const typed = readUart();
  if (typed) print(`heard ${typed.trim()}`);
  if (process.argv.includes('--slow')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 25);

  const request = Buffer.of(1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  request.writeBigUInt64LE(BigInt(Number(option('start_offset')) + now - 2), 4);
  fs.writeSync(requests, request);
  if (fs.readSync(answers, Buffer.alloc(4)) === 0) process.exit(0);
}
