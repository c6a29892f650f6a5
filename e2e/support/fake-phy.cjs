// BabbleSim's phy without a radio: it answers waits, earliest first, and like the real one blocks for each next request.
// It dumps the packets that it is given, and removes the FIFO of a device that has left.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');

const option = (name) => process.argv.find((arg) => arg.startsWith(`-${name}=`)).split('=')[1];
if (!process.cwd().endsWith('/bin')) process.exit(255);
const folder = `/tmp/bs_${os.userInfo().username}/${option('s')}`;
fs.mkdirSync(folder, { recursive: true });

const slots = Array.from({ length: Number(option('D')) }, (_, number) => {
  const [ptd, dtp] = ['ptd', 'dtp'].map((end) => `${folder}/2G4.d${number}.${end}`);
  execFileSync('mkfifo', [dtp, ptd]);
  return { number, dtp, answers: fs.openSync(ptd, 'w'), requests: fs.openSync(dtp, 'r') };
});

if (!fs.existsSync('../lib')) process.exit(255);
const dumps = `../results/${option('s')}`;

function listen(slot) {
  const request = Buffer.alloc(12);
  slot.until = fs.readSync(slot.requests, request) === 12 ? Number(request.readBigUInt64LE(4)) : Infinity;
  if (slot.until === Infinity) return fs.rmSync(slot.dtp);
  // Unlike the real one's, a request's first word is 1 and, above that, the size of a packet that follows.
  const packet = Buffer.alloc(request.readUInt16LE(2));
  if (packet.length === 0) return;
  fs.readSync(slot.requests, packet);
  if (process.argv.includes('-nodump')) return;
  const hex = packet.toString('hex').toUpperCase().match(/../g).join(' ');
  const row = `${slot.until},${slot.until},2.000000,0x50654A1B,16,0.000000,0,0,${packet.length},${hex}\n`;
  fs.appendFileSync(`${dumps}/d_2G4_${String(slot.number).padStart(2, '0')}.Tx.csv`, row);
}

slots.forEach(listen);
for (;;) {
  const next = slots.reduce((earliest, slot) => (slot.until < earliest.until ? slot : earliest));
  if (next.until === Infinity) break;
  try {
    fs.writeSync(next.answers, Buffer.of(0x81, 0, 0, 0));
  } catch {
    // The device has gone, as its next request will show.
  }
  listen(next);
}
