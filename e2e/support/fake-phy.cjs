// BabbleSim's phy without a radio: it only answers waits, earliest first, and like the real one blocks for each next request.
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
  return { answers: fs.openSync(ptd, 'w'), requests: fs.openSync(dtp, 'r') };
});

function listen(slot) {
  const request = Buffer.alloc(12);
  slot.until = fs.readSync(slot.requests, request) === 12 ? Number(request.readBigUInt64LE(4)) : Infinity;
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
