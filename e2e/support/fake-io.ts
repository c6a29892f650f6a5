import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { RelayBoard } from '../../lib/backends/virtual/rack/relay-board.js';
import { Pty } from '../../lib/support/pty.js';
import { scratch } from './scratch.js';

// Each fake gives its entry for boards.json, the levels that a channel has had, and a way to break it.

function onPath(files) {
  const folder = scratch(files);
  vi.stubEnv('PATH', `${folder}:${process.env.PATH}`);
  onTestFinished(() => vi.unstubAllEnvs());
  return folder;
}

const withoutRepeats = (levels) => levels.filter((level, index) => level !== (levels[index - 1] ?? false));

function serialBoard(driver, makeReceiver, extra = {}) {
  const [history, inputs] = [[], new Set()];
  const receive = makeReceiver((channel, on) => (history[channel] ??= []).push(on), inputs);
  const pty = new Pty((bytes) => receive(bytes).forEach((reply) => pty.write(reply)));
  onTestFinished(() => pty.close());
  return {
    config: { driver, port: pty.path, ...extra },
    levels: (channel) => withoutRepeats(history[channel] ?? []),
    setInput: (channel, high) => (high ? inputs.add(channel) : inputs.delete(channel)),
    unplug: () => pty.close(),
  };
}

const modbus = () =>
  serialBoard(
    'modbus',
    (switched, inputs) => {
      const board = new RelayBoard({ switched, input: (channel) => inputs.has(channel) });
      return (bytes) => board.receive(bytes);
    },
    { baudRate: 9600, unit: 1 },
  );

const lcus = () =>
  serialBoard(
    'lcus',
    (switched) => (bytes) => {
      for (let at = 0; at < bytes.length; at += 4) {
        const [start, channel, state, sum] = bytes.subarray(at);
        if (start === 0xa0 && sum === ((start + channel + state) & 0xff)) switched(channel, state === 1);
      }
      return [];
    },
    { baudRate: 9600 },
  );

const numato = () =>
  serialBoard('numato', (switched, inputs) => {
    const relays = {};
    return (bytes) => {
      const command = bytes.toString().trim();
      const [, verb, digit] = /^(relay on|relay off|relay read|gpio read) ([0-9A-F])$/.exec(command) ?? [];
      const channel = parseInt(digit, 16);
      if (verb === 'relay on' || verb === 'relay off') switched(channel, (relays[channel] = verb === 'relay on'));
      const on = verb === 'gpio read' ? inputs.has(channel) : relays[channel];
      return [`${command}\n\r`, verb?.endsWith('read') ? `${on ? 'on' : 'off'}\n\r>` : '>'];
    };
  });

const levelsIn = (folder) => (channel) => {
  const file = join(folder, `line-${channel}`);
  return withoutRepeats(
    existsSync(file)
      ? readFileSync(file, 'utf8')
          .split('')
          .map((level) => level === '1')
      : [],
  );
};

export function gpiod(major, chips = 'gpiochip0 [gpio-brcmstb] (32 lines)\ngpiochip4 [pinctrl-rp1] (54 lines)') {
  const tool = `#!/bin/sh\nexec ${process.execPath} ${join(import.meta.dirname, 'fake-gpio-tool.cjs')} "$(dirname "$0")" ${major} "$(basename "$0")" "$@"\n`;
  const folder = onPath({ chips, gpiodetect: tool, gpioset: tool, gpioget: tool, gpiomon: tool });
  return {
    config: { driver: 'gpiod', chip: 'pinctrl-rp1' },
    levels: levelsIn(folder),
    setInput: (channel, high) => appendFileSync(join(folder, `line-${channel}`), high ? '1' : '0'),
    unplug: () => writeFileSync(join(folder, 'chips'), ''),
    owners: () =>
      readdirSync(folder)
        .filter((name) => name.startsWith('owner-'))
        .map((name) => readFileSync(join(folder, name), 'utf8')),
  };
}

/** Like Debian's, it exits with 0 even when no board has the id. */
export function usbrelay(ids = 'ABCDE') {
  const folder = onPath({
    ids,
    usbrelay: `#!/bin/sh
cd "$(dirname "$0")"
for id in $(cat ids); do
  case "$1" in
    '') for n in 1 2 3 4; do echo "$id"_$n=$( (echo 0; cat line-$n; echo) 2>/dev/null | tr -d '\\n' | tail -c 1); done;;
    "$id"_*) n=\${1#*_}; printf %s "\${n#*=}" >> "line-\${n%=*}";;
  esac
done
`,
  });
  return {
    config: { driver: 'usbrelay', id: 'ABCDE' },
    levels: levelsIn(folder),
    unplug: () => writeFileSync(join(folder, 'ids'), ''),
  };
}

function uhubctl() {
  const folder = onPath({
    uhubctl: `#!/bin/sh
cd "$(dirname "$0")"
if [ -e gone ] || [ "$1 $2 $3 $5" != "-l 1-1.4 -p -a" ]; then echo "No compatible devices detected at location $2!" >&2; exit 1; fi
case $6 in off) printf 1;; on) printf 0;; esac >> line-$4
`,
  });
  return {
    config: { driver: 'uhubctl', location: '1-1.4' },
    levels: levelsIn(folder),
    unplug: () => writeFileSync(join(folder, 'gone'), ''),
  };
}

export const FAKE_IO = {
  modbus,
  lcus,
  numato,
  usbrelay,
  uhubctl,
  'gpiod 1': () => gpiod(1),
  'gpiod 2': () => gpiod(2),
};
