import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { eventually } from './support/programs.js';
import { descendantsOf, isRunning } from './support/scratch.js';
import { simulatedStation } from './support/simulated-station.js';

const failure = (name, details) => expect.objectContaining({ name, details: expect.objectContaining(details) });
const CRASH = failure('FirmwareError', { weight: 'fatal' });
const NO_AES = failure('ConfigError', { code: 'no-aes' });

/** Types a command of the stand-in, and lets it act. */
async function command({ timeline }, kit, text) {
  await kit.console.write(`${text}\n`);
  await timeline.watch(200);
}

describe('random numbers', () => {
  async function threeBoots(seed) {
    const sim = await simulatedStation({ seed });
    const kit = await sim.kit();
    await kit.reset();
    await kit.eraseBonds();
    return { addresses: sim.printed('address'), keys: sim.printed('key') };
  }

  test('each boot has others, the address stays, and one seed gives one run', async () => {
    const [run, again, other] = [await threeBoots(1), await threeBoots(1), await threeBoots(2)];
    expect(new Set([...run.keys, ...other.keys]).size).toBe(6);
    expect(run.addresses).toEqual(Array(3).fill(run.addresses[0]));
    expect(other.addresses).not.toContain(run.addresses[0]);
    expect(again).toEqual(run);
  });
});

describe('a software reset', () => {
  test.each(['reboot', 'nvic', 'fault'])(
    'boots the kit again on its flash, and passes if announced: %s',
    async (how) => {
      const sim = await simulatedStation();
      const kit = await sim.kit();
      kit.expectCrash();
      await command(sim, kit, how);
      await sim.conclude();
      expect(sim.printed('boot')).toEqual([expect.stringMatching(/^1,/), expect.stringMatching(/^2,/)]);
      expect(new Set(sim.printed('address')).size).toBe(1);
    },
  );

  test('is a crash if unannounced, and what was printed last is kept', async () => {
    const sim = await simulatedStation();
    const failing = command(sim, await sim.kit(), 'reboot');
    await expect(failing).rejects.toThrow(CRASH);
    await expect(failing).rejects.toThrow(/rebooted unexpectedly[^]*Rebooting[^]*sys_arch_reboot/);
  });

  test("in a loop before the banner is the firmware's failure, though it uses up the boots", async () => {
    const sim = await simulatedStation({ boots: 3 });
    const kit = await sim.kit();
    kit.expectCrash();
    await expect(command(sim, kit, 'loop')).rejects.toThrow(CRASH);
    await expect(sim.conclude()).rejects.toThrow(CRASH);
  });

  test('that is announced and finds no boot left is a configuration error', async () => {
    const sim = await simulatedStation({ boots: 1 });
    const kit = await sim.kit();
    kit.expectCrash();
    await expect(command(sim, kit, 'reboot')).rejects.toThrow(failure('ConfigError', { code: 'out-of-boots' }));
  });

  test('gives way to a reset that the test asks for meanwhile', async () => {
    const sim = await simulatedStation({ boots: 2 });
    const kit = await sim.kit();
    kit.expectCrash();
    await kit.console.write('reboot\n');
    await sim.timeline.wait(() => sim.timeline.follow('kit1', 'crash')()[0], 1000);
    await kit.reset();
    await sim.conclude();
    expect(sim.printed('boot')).toHaveLength(2);
  });
});

test.each([
  ['SIGSEGV', 'reset'],
  ['SIGKILL', 'reset'],
  ['SIGSEGV', 'powerCycle'],
])('an executable that %s ended, unheard by Node, is a crash at a %s', async (signal, action) => {
  const sim = await simulatedStation();
  const kit = await sim.kit();
  const pid = Number(/\d+$/.exec(sim.printed('boot')[0])[0]);
  process.kill(pid, signal);
  while (!/^State:\s*Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8')));
  await expect(kit[action]()).rejects.toThrow(CRASH);
});

test("a phy that ends is the rack's fault, and the executable that ends with it has not crashed", async () => {
  const sim = await simulatedStation();
  await sim.kit();
  const started = descendantsOf(process.pid).filter(isRunning);
  process.kill(
    started.find((pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('fake-phy')),
    'SIGKILL',
  );
  await expect(sim.timeline.watch(Infinity)).rejects.toThrow(failure('RackError', { code: 'simulator' }));
  await eventually(() => expect(started.filter(isRunning)).toEqual([]));
  await sim.close();
  expect(sim.timeline.follow('kit1', 'crash')()).toEqual([]);
});

describe('without the AES library', () => {
  const smp = (payload) => `send 02 0B 0700 0600 ${payload}`;
  const [request, response] = ['01', '02'].map((code) => (auth) => smp(`${code} 01 00 ${auth} 10 03 03`));
  const confirm = smp(`03 ${'AB'.repeat(16)}`);

  async function run(commands, options) {
    const sim = await simulatedStation(options);
    const kit = await sim.kit();
    for (const text of commands) await command(sim, kit, text);
    await sim.conclude();
    return sim.printed('heard').length;
  }

  test.each([
    ['an encrypted link', ['encrypt'], ''],
    ['an encrypted link, where the library is a 64-bit one', ['encrypt'], '\x7fELF\x02'],
    ['a legacy pairing', [request('0D'), response('05'), confirm], ''],
  ])('%s is a configuration error', async (_, commands, aes) => {
    await expect(run(commands, { aes })).rejects.toThrow(NO_AES);
  });

  test('a test that never encrypts runs, even if it begins a Secure Connections pairing', async () => {
    expect(await run([request('05'), request('0D'), response('0D'), confirm], { aes: '' })).toBe(4);
  });

  test('a library that the executable cannot load is a configuration error, and one that it can is none', async () => {
    await expect(run(['encrypt'], { flags: '--bad-aes' })).rejects.toThrow(NO_AES);
    expect(await run(['encrypt'])).toBe(1);
  });
});

describe('a busy machine', () => {
  async function timelineOf(options) {
    const sim = await simulatedStation(options);
    const [kit] = [await sim.kit(), await sim.kit()];
    await command(sim, kit, 'flicker');
    kit.expectCrash();
    await command(sim, kit, 'reboot');
    await kit.button(1).press();
    return [...sim.timeline.all()]
      .filter(({ type }) => type !== 'bytes')
      .map(({ time, kit: name, type, text = '', lit }) => [time, name, type, text.replace(/pid \d+/, ''), lit].join());
  }

  test('changes no line, edge or crash, nor its time', async () => {
    const calm = await timelineOf();
    expect(calm.filter((event) => event.includes(',led,')).length).toBeGreaterThan(2000);
    expect(await timelineOf({ flags: '--lingers', beforeRecord: () => delay(400) })).toEqual(calm);
  });

  test("another program that reads the UART's terminal takes nothing from the console", async () => {
    const sim = await simulatedStation({ flags: '--overheard' });
    await command(sim, await sim.kit(), 'hello');
    expect(sim.printed('heard')).toEqual(['hello']);
  });
});
