import { symlinkSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { modbus } from '../../../e2e/support/fake-io.js';
import { eventually } from '../../../e2e/support/programs.js';
import { scratch } from '../../../e2e/support/scratch.js';
import { findBoard } from '../../kit/boards.js';
import { permanentLease } from '../../rack/leases/store.js';
import { hasCode } from '../../support/errors.js';
import { openHardwareStation } from './station.js';

const wireOn = (device, channel) => ({ label: `relay:${channel}`, device, channel, inverted: false });
const kitWith = (name, wires) => ({
  name,
  board: findBoard('nrf52840dk'),
  serial: '1',
  console: { port: 'unused' },
  buttons: [],
  leds: [],
  ...wires,
});

/** An open station, whose kit has its first button held and its second at rest. */
async function holding(device, { lease = permanentLease([], async () => {}), neighbours } = {}) {
  const kit = kitWith('left', { buttons: [wireOn(device, 0), wireOn(device, 1)] });
  const station = { name: 'bench', hosts: [], flasher: { nrfutil: [] }, kits: [kit] };
  const context = { lease, onFault: vi.fn(), report: vi.fn() };
  const { kits, close } = await openHardwareStation(station, new Map(), context, { neighbours });
  onTestFinished(() => close().catch(() => {}));
  await kits[0].buttons[0].set(true);
  return { ...context, buttons: kits[0].buttons, close };
}

const LEFT_ON = /^relay:0 \(button 1 of left\) could not be released, and may be left on/;

async function expectLeftOn({ close, report }) {
  const error = await close().catch((thrown) => thrown);
  expect(hasCode(error, 'output-left-on')).toBe(true);
  expect(error.problem).toMatch(LEFT_ON);
  expect(report.mock.calls).toEqual([[error.problem, 'warning']]);
}

test('a lease that is lost and has yet to lapse has its held button released at once', async () => {
  const [relay, lost] = [modbus(), new AbortController()];
  const lease = { ...permanentLease([]), signal: lost.signal, check: () => lost.signal.throwIfAborted() };
  const { close, report } = await holding(relay.config, { lease });
  lost.abort();
  await eventually(() => expect(relay.levels(0)).toEqual([true, false]));
  await close();
  expect(report).not.toHaveBeenCalled();
});

test('once the lease has lapsed nothing is switched, and what is left on is named', async () => {
  const [relay, lost] = [modbus(), new AbortController()];
  const bench = await holding(relay.config, { lease: { ...permanentLease([]), signal: lost.signal, msLeft: () => 0 } });
  lost.abort();
  await expectLeftOn(bench);
  expect(relay.levels(0)).toEqual([true]);
});

test('a relay board that is gone has its active outputs named, and no others', async () => {
  const relay = modbus();
  const bench = await holding(relay.config);
  relay.unplug();
  await expectLeftOn(bench);
});

test('a relay board that has come back is opened again for the release', async () => {
  const [before, after, port] = [modbus(), modbus(), join(scratch(), 'relay')];
  symlinkSync(before.config.port, port);
  const { close } = await holding({ ...before.config, port });
  before.unplug();
  unlinkSync(port);
  symlinkSync(after.config.port, port);
  await close();
  expect(after.silences).toHaveLength(1);
});

test("a neighbour's reset that stays held is a warning, and no fault of this station", async () => {
  const [own, other] = [modbus(), modbus()];
  const neighbours = [{ kit: kitWith('far', { reset: wireOn(other.config, 7) }) }];
  const { close, report } = await holding(own.config, { neighbours });
  other.unplug();
  await close();
  expect(report.mock.calls).toEqual([[expect.stringContaining('relay:7 (the reset of far) could not be'), 'warning']]);
  expect(own.levels(0)).toEqual([true, false]);
});

test('a press behind a release is released too, and one during the closing is refused', async () => {
  const relay = modbus();
  const { buttons, close } = await holding(relay.config);
  await Promise.all([buttons[0].set(false), buttons[0].set(true)]);
  const closed = close();
  await expect(buttons[1].set(true)).rejects.toThrow('given back');
  await closed;
  expect([relay.levels(0), relay.levels(1)]).toEqual([[true, false, true, false], []]);
});
