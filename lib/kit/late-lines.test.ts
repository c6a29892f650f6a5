import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scriptedBench } from '../../e2e/support/scripted-bench.js';
import { BANNER } from '../../e2e/support/scripted-kits.js';
import { expect as kitExpect } from '../../fixtures/matchers.js';
import { HidsCentral } from '../samples/hids-central.js';
import { ZephyrShell } from './shell/shell.js';

const KEY = 'Notification, id: 0, size: 8, data: 0x0 0x0 0xb 0x0 0x0 0x0 0x0 0x0';
const MISMATCH = (name = 'toLog') => ({ matcherResult: { name } });

const stamped = (uptimeMs, text) => `[${new Date(uptimeMs).toISOString().slice(11, 23)},000] <inf> app: ${text}`;

/** `uptime` gives the kit's stamp from the time since its boot. `log` prints a line as late as Zephyr's deferred log does. */
async function logging({ uptime = (ms) => ms, bootLine = true } = {}) {
  let bootedAt = 0;
  const prepare = (script, clock) => {
    script.onReset = () => {
      bootedAt = clock.now() - 5;
      script.print(`${BANNER}${bootLine ? stamped(uptime(5), 'ready') : 'ready'}\r\n`);
    };
  };
  const bench = await scriptedBench([{ prepare }]);
  const [{ clock }, [script]] = [bench, bench.scripts];
  const log = (text, lateMs = 1000) => {
    const line = stamped(uptime(clock.now() - bootedAt), text);
    clock.after(lateMs, () => script.say(line));
  };
  await script.kit.watch(2000);
  return { ...bench, script, kit: script.kit, log };
}

describe('a line that was logged before a mark, and comes after it', () => {
  async function stale(text = 'old') {
    const bench = await logging();
    await bench.kit.reset();
    await bench.kit.watch(300);
    bench.log(text);
    await bench.kit.watch(100);
    return { ...bench, since: bench.kit.mark() };
  }

  test('does not satisfy toLog, as a newer one does', async () => {
    const { kit, log, since } = await stale();
    log('new');
    await kitExpect(kit).toLog('new', { since });
    await expect(kitExpect(kit).toLog('old', { since })).rejects.toThrow('its time stamp shows');
    await kitExpect(kit).toLog('old');
  });

  test("does not fail a negated matcher in the next action's window", async () => {
    const { kit } = await stale();
    await kitExpect(kit).toLog('ready');
    await kit.button(1).press();
    await kitExpect(kit).not.toLog('old');
  });

  test('is left out by the console and the page objects', async () => {
    const { kit, since } = await stale(KEY);
    const [central, output, follow] = [
      new HidsCentral(kit),
      new ZephyrShell(kit).watchOutput(),
      kit.console.follow({ since }),
    ];
    await kit.watch(1500);
    expect([kit.console.lines({ since }), follow(), central.reports({ since }), output()]).toEqual([[], [], [], []]);
    expect(central.reports()).toHaveLength(1);
  });
});

describe('a negated matcher', () => {
  test('fails on a line of its period that comes after it', async () => {
    const { kit, log } = await logging();
    log('bad');
    await expect(kitExpect(kit).not.toLog('bad', { timeout: 300 })).rejects.toMatchObject(MISMATCH());
  });

  test("or on a report that a central's log holds back", async () => {
    const { kit, log } = await logging();
    log(KEY);
    const watching = kitExpect(new HidsCentral(kit)).not.toReceiveKeys('h', { timeout: 300 });
    await expect(watching).rejects.toMatchObject(MISMATCH('toReceiveKeys'));
  });

  test.each([0, 1000])('passes on one that was logged after its period, and is %d ms late', async (lateMs) => {
    const { kit, log, clock, conclude } = await logging();
    clock.after(400, () => log('bad', lateMs));
    await kitExpect(kit).not.toLog('bad', { timeout: 300 });
    await kitExpect(kit).toLog('bad');
    expect(await conclude()).toEqual([]);
  });

  test('is undecided on one that has no stamp', async () => {
    const { kit, script, clock } = await logging();
    clock.after(1000, () => script.say('bad'));
    const watching = kitExpect(kit).not.toLog('bad', { timeout: 300 });
    await expect(watching).rejects.toMatchObject({ name: 'UndecidedError', details: { code: 'output-missing' } });
  });

  test("fails the test later if the kit's first stamped line is of its period", async () => {
    const { kit, log, conclude } = await logging({ bootLine: false });
    log('bad');
    await kitExpect(kit).not.toLog('bad', { timeout: 100 });
    await kit.button(1).press();
    await expect(conclude()).rejects.toMatchObject({ details: { code: 'assertion' } });
  });

  test('takes only its period once the log has shown itself to be immediate', async () => {
    const { kit, log, clock } = await logging();
    log('prompt', 3);
    await kitExpect(kit).toLog('prompt');
    const began = clock.now();
    await kitExpect(kit).not.toLog('bad', { timeout: 300 });
    expect(clock.now() - began).toBe(300);
  });
});

const CLOCKS = {
  exact: (ms) => ms,
  slow: (ms) => ms * (1 - 500e-6),
  fast: (ms) => ms * (1 + 500e-6),
  coarse: (ms) => ms - (ms % 10),
  'the time of day': (ms) => ms + 50_000_000,
  wrapping: (ms) => ms % 67_108,
  stopped: () => 1000,
  zero: () => 0,
};

test.each(Object.keys(CLOCKS))('no line that followed a mark is dropped, on a clock that is %s', async (name) => {
  const step = fc.record({
    quietMs: fc.constantFrom(100, 900, 30_000, 600_000),
    lateMs: fc.nat(1100),
    resets: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 8 }), async (steps) => {
      const { kit, log } = await logging({ uptime: CLOCKS[name] });
      for (const { quietMs, lateMs, resets } of steps) {
        if (resets) await kit.reset();
        await kit.watch(quietMs);
        const since = kit.mark();
        log('answer', lateMs);
        await kitExpect(kit).toLog('answer', { since });
      }
    }),
    { seed: 24, numRuns: 60 },
  );
});

test('a warning that comes a second after a failure is recorded', async () => {
  const { kit, log, leased } = await logging();
  log('no data length extension');
  await leased.conclude({ passedSoFar: false, failed: true });
  expect(kit.console.lines().at(-1).text).toContain('no data length extension');
});
