// libgpiod's tools on a chip that, like a Raspberry Pi's, keeps driving a line after its tool has gone.
// Called as: node fake-gpio-tool.cjs FOLDER MAJOR TOOL ARGS...
const fs = require('node:fs');
const { parseArgs } = require('node:util');

const [folder, major, tool, ...args] = process.argv.slice(2);
const v1 = major === '1';
const text = (short) => ({ type: 'string', ...(short && { short }) });
const flag = (short) => ({ type: 'boolean', ...(short && { short }) });
const own = v1
  ? { mode: text(), sec: text(), usec: text(), 'line-buffered': flag('b') }
  : { chip: text('c'), toggle: text('t'), numeric: flag(), banner: flag() };
const options = { ...own, version: flag(), format: text('F'), bias: text(), drive: text() };
const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
const chips = fs.readFileSync(`${folder}/chips`, 'utf8');

function fail(message) {
  console.error(`${tool}: ${message}`);
  process.exit(1);
}

function claim(line) {
  const owner = `${folder}/owner-${line}`;
  const pid = fs.existsSync(owner) && fs.readFileSync(owner, 'utf8');
  if (pid && fs.existsSync(`/proc/${pid}/fd/0`)) fail('Device or resource busy');
  fs.writeFileSync(owner, String(process.pid));
}

if (values.version) {
  console.log(v1 ? `${tool} (libgpiod) v1.6.3` : `${tool} (libgpiod) v2.2.1`);
} else if (tool === 'gpiodetect') {
  console.log(chips);
} else {
  const chip = v1 ? positionals.shift() : values.chip;
  if (!chips.includes(`${chip} [pinctrl-rp1]`)) fail(`wrong chip ${chip}`);
  const [line, value] = positionals[0].split('=');
  const drive = (level) => fs.appendFileSync(`${folder}/line-${line}`, String(Number(level)));
  const level = () =>
    (fs.existsSync(`${folder}/line-${line}`) && fs.readFileSync(`${folder}/line-${line}`, 'utf8').at(-1)) || '0';
  claim(line);
  if (tool === 'gpioget') console.log(level());
  if (tool === 'gpiomon') {
    let last = level();
    if (values.banner) console.log(`Monitoring line ${line}...`);
    setInterval(
      () => level() !== last && console.log(`${line} ${(last = level()) === '1' ? 1 : v1 ? 0 : 2} 12 345`),
      5,
    );
  }
  if (tool === 'gpioset') {
    drive(value);
    if (values.mode === 'time') setTimeout(() => {}, (values.sec ?? 0) * 1000 + values.usec / 1000);
    else if (values.toggle?.endsWith('ms,0')) setTimeout(() => drive(value === '0'), parseInt(values.toggle));
    else if (v1 ? values.mode === 'signal' : values.toggle !== '0') setInterval(() => {}, 1000);
  }
}
