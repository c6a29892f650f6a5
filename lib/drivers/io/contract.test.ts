import { spawnSync } from 'node:child_process';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { FAKE_IO, gpiod, usbrelay } from '../../../e2e/support/fake-io.js';
import { eventually, needProgram } from '../../../e2e/support/programs.js';
import { isRunning } from '../../../e2e/support/scratch.js';
import { IO_DRIVERS, openIo } from './drivers.js';
import { gpiodCommands, parseMajorVersion } from './gpiod-commands.js';

async function open(fake) {
  const onFault = vi.fn();
  const device = await openIo(fake.config, { onFault, patienceMs: 0 });
  onTestFinished(() => device.close());
  return { fake, device, onFault };
}

test('every driver is under contract', () => {
  expect(new Set(Object.keys(FAKE_IO).map((name) => name.split(' ')[0]))).toEqual(new Set(Object.keys(IO_DRIVERS)));
});

describe.each(Object.keys(FAKE_IO))('%s', (name) => {
  test('switches the channel asked for and no other, in the order asked', async () => {
    const { fake, device, onFault } = await open(FAKE_IO[name]());
    const output = device.output(2, false);
    await Promise.all([output.set(true), output.set(false), output.set(true), output.set(false)]);
    await eventually(() => expect(fake.levels(2)).toEqual([true, false, true, false]));
    expect([1, 3].flatMap(fake.levels)).toEqual([]);
    expect(onFault).not.toHaveBeenCalled();
  });

  test('rests an inverted output high', async () => {
    const { fake, device } = await open(FAKE_IO[name]());
    const output = device.output(1, true);
    for (const active of [false, true, false]) await output.set(active);
    await eventually(() => expect(fake.levels(1)).toEqual([true, false, true]));
  });

  test('reports a device that has gone as a rack fault', async () => {
    const { fake, device } = await open(FAKE_IO[name]());
    fake.unplug();
    await expect(device.output(1, false).set(false)).rejects.toMatchObject({ name: 'RackError' });
  });

  if (IO_DRIVERS[name.split(' ')[0]].inputs === 'none') return;

  test('gives the level of an input at once, and then each edge', async () => {
    const { fake, device } = await open(FAKE_IO[name]());
    const seen = { 3: [], 11: [] };
    fake.setInput(11, true);
    for (const channel of [3, 11]) await device.input(channel).watch((level) => seen[channel].push(level));
    expect(seen).toEqual({ 3: [false], 11: [true] });
    fake.setInput(11, false);
    await eventually(() => expect(seen[11]).toEqual([true, false]));
    fake.setInput(11, true);
    await eventually(() => expect(seen).toEqual({ 3: [false], 11: [true, false, true] }));
  });
});

describe.each([1, 2])('gpiod %i', (major) => {
  test('quick pulses queue, end released, and leave no tool behind', async () => {
    const { fake, device } = await open(gpiod(major));
    const output = device.output(17, false);
    await device.input(5).watch(() => {});
    await Promise.all([output.pulse(50), output.pulse(50)]);
    await device.close();
    expect(fake.levels(17)).toEqual([true, false, true, false]);
    expect(fake.owners().filter(isRunning)).toEqual([]);
  });

  test('a monitor that dies is a fault, not a dark LED', async () => {
    const { fake, device, onFault } = await open(gpiod(major));
    await device.input(5).watch(() => {});
    process.kill(Number(fake.owners()[0]), 'SIGKILL');
    await eventually(() => expect(onFault).toHaveBeenCalledWith(expect.objectContaining({ name: 'RackError' })));
  });

  test('the chip is found by its label under either number, and no other is driven', async () => {
    const { fake, device } = await open(
      gpiod(major, 'gpiochip0 [pinctrl-rp1] (54 lines)\ngpiochip4 [gpio-brcmstb] (4 lines)'),
    );
    await device.output(17, false).set(true);
    await eventually(() => expect(fake.levels(17)).toEqual([true]));
    await expect(open(gpiod(major, 'gpiochip4 [pinctrl-bcm2711] (58 lines)'))).rejects.toThrow(
      /no GPIO chip has the label "pinctrl-rp1"[\s\S]*pinctrl-bcm2711/,
    );
  });
});

test('the installed libgpiod accepts our command lines, and fails only at the missing chip', (context) => {
  const major = parseMajorVersion(
    spawnSync(needProgram(context, 'gpioset'), ['--version'], { encoding: 'utf8' }).stdout,
  );
  const commands = gpiodCommands(major, 'gpiochip999', { bias: 'disabled', drive: 'open-drain' });
  for (const [program, ...args] of [
    commands.hold(1, true),
    commands.setAndExit(1, false),
    commands.pulse(1, true, 1500),
    commands.read(1),
    commands.watch(1),
  ]) {
    expect(spawnSync(program, args, { encoding: 'utf8' }).stderr).toMatch(
      /No such file or directory|cannot find GPIO chip/,
    );
  }
});

test('two HID relay boards with one id are refused before anything is switched', async () => {
  const fake = usbrelay('ABCDE ABCDE');
  await expect(open(fake)).rejects.toThrow(/2 HID relay boards have the id ABCDE[\s\S]*by its path/);
  expect(fake.levels(1)).toEqual([]);
});
