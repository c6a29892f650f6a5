// Plays a test's timeline again on BabbleSim alone: the same executables boot, and get the same presses, at the same times.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { DEFAULT_BUTTONS, parsePin } from '../../dist/lib/backends/babblesim/options.js';
import { findBabblesim } from '../../dist/lib/backends/babblesim/phy.js';

const BUTTONS = DEFAULT_BUTTONS.map((pin) => parsePin(pin).id);
/** hilwright's presses reach a kit this much after their time on the timeline. */
const PRESS_DELAY_MS = 10;
/** An executable ends at a line of its pins that goes back in time. */
const stopAt = (us) => [`${us},0,31,0`, '0,0,31,0'];

export const lengthMs = (events) => events.reduce((latest, { time }) => Math.max(latest, time), 0);

function bootsIn(events) {
  const boots = [];
  const kits = new Map();
  for (const event of events) {
    const { type, time } = event;
    if (type === 'image') kits.set(event.kit, { down: new Set(), ...kits.get(event.kit), ...event });
    const kit = kits.get(event.kit);
    const pin = (number) => `${BUTTONS[number - 1]},${Number(!kit.down.has(number))}`;
    if (type === 'button') {
      kit.down[event.pressed ? 'add' : 'delete'](event.button);
      kit.boot?.pins.push(`${(time + PRESS_DELAY_MS - kit.boot.time) * 1000},${pin(event.button)}`);
    }
    if (!['flash', 'reset', 'power'].includes(type)) continue;
    kit.boot?.pins.push(...stopAt((time - kit.boot.time) * 1000));
    kit.boot = undefined;
    kit.isErased ||= type === 'flash';
    if (type !== 'reset' && !event.on) continue;
    const pins = BUTTONS.map((_, index) => `0,${pin(index + 1)}`);
    // After the boot before it has ended, since both have the same flash.
    boots.push((kit.boot = { ...kit, time: time + 1, pins }));
    kit.isErased = false;
  }
  return boots;
}

/** Writes all the inputs beforehand, so that `run` costs only what the simulator does. */
export function prepareReplay(events, executableOf, scratch, untilMs = lengthMs(events)) {
  const { bin, hasCrypto } = findBabblesim();
  const folder = mkdtempSync(join(scratch, 'bare-'));
  const id = `-s=hilwright_${basename(folder)}`;
  const boots = bootsIn(events);
  const logs = boots.map((_, slot) => join(folder, `${slot}.uart`));
  const devices = boots.map(({ kit, firmware, serial, time, pins, isErased }, slot) => {
    writeFileSync(join(folder, `${slot}.pins`), `${pins.join('\n')}\n`);
    return [
      executableOf(firmware),
      id,
      `-d=${slot}`,
      `-rs=${serial}`,
      `-start_offset=${time * 1000}`,
      '-delay_init',
      '-disconnect_on_exit=1',
      `-RealEncryption=${Number(hasCrypto)}`,
      `-flash=${join(folder, `${kit}.flash`)}`,
      ...(isErased ? ['-flash_erase'] : []),
      `-gpio_in_file=${join(folder, `${slot}.pins`)}`,
      `-uart0_log_txfile=${logs[slot]}`,
    ];
  });
  const phy = [join(bin, 'bs_2G4_phy_v1'), id, `-D=${boots.length}`, '-nodump', `-sim_length=${untilMs * 1000}`];
  const quoted = (command) => command.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');
  const script = `${[phy, ...devices].map((command) => `${quoted(command)} &`).join('\n')}\nwait`;
  return {
    run: (core) =>
      once(spawn('taskset', ['--cpu-list', core, 'sh', '-c', script], { cwd: bin, stdio: 'ignore' }), 'exit'),
    /** What its consoles printed, which shows whether the kits did the same work as in the test. */
    printedBytes: () => logs.reduce((sum, log) => sum + readFileSync(log, 'latin1').split('\n').length - 2, 0),
  };
}
