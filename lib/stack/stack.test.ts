import { describe, expect, test } from 'vitest';
import { linkedStacks, simulatedAir } from '../../e2e/support/simulated-air.js';
import { BLUETOOTH_4, BLUETOOTH_5 } from '../backends/virtual/radio/controller.js';
import { Io } from '../ble/smp.js';
import { resolves } from './privacy.js';

const IRK = Buffer.alloc(16, 1);
const JUST_WORKS = { io: Io.None, wantsMitm: false };
const [DATA, RESPONSE] = [Buffer.of(2, 1, 6), Buffer.of(2, 9, 65)];

describe.for([
  ['legacy', BLUETOOTH_4],
  ['extended', BLUETOOTH_5],
])('with the %s commands', ([family, features]) => {
  async function listening(advertiserOptions) {
    const air = simulatedAir();
    const [scanner, advertiser] = [await air.stack({ features }), await air.stack({ features, ...advertiserOptions })];
    const reports = [];
    scanner.on('report', (report) => reports.push(report));
    await scanner.scan(true);
    const hear = async (ms = 300) => (reports.splice(0), await air.sleep(ms), reports);
    return { air, scanner, advertiser, hear };
  }

  test('each kind of advertising takes the place of the last, and is heard as what it is', async () => {
    const { scanner, advertiser, hear } = await listening();
    const target = { address: scanner.address, addressType: 'random' };
    for (const [settings, heard] of [
      [{ kind: 'connectable', data: DATA, scanResponse: RESPONSE }, ['connectable 020106', 'scan-response 020941']],
      [{ kind: 'directed', target }, ['directed ']],
      [{ kind: 'scannable', data: DATA, scanResponse: RESPONSE }, ['scannable 020106', 'scan-response 020941']],
      [{ kind: 'broadcast', data: DATA }, ['broadcast 020106']],
      [{ kind: 'directed', target: { ...target, address: 'C1:00:00:00:00:00' } }, []],
    ]) {
      await advertiser.advertise(Object.assign(settings, { intervalMs: 100 }));
      expect([...new Set((await hear()).map(({ kind, data }) => `${kind} ${data.toString('hex')}`))]).toEqual(heard);
    }
    expect(scanner.wire.sentOf('.*Extended.*').length > 0).toBe(family === 'extended');
  });

  test('a scan goes on after a connection, and after an attempt that was given up', async () => {
    const { air, scanner, advertiser, hear } = await listening();
    const aborter = new AbortController();
    air.clock.after(100, () => aborter.abort(new Error('enough')));
    const parameters = { minIntervalMs: 30, maxIntervalMs: 30, latency: 0, supervisionTimeoutMs: 4000 };
    const nobody = { address: 'C1:00:00:00:00:00', addressType: 'random' };
    await expect(scanner.connect(nobody, parameters, aborter)).rejects.toThrow('enough');
    await air.join(scanner, advertiser);
    expect(await hear()).toEqual([]);
    await advertiser.advertise({ kind: 'broadcast', intervalMs: 100 });
    expect(await hear()).not.toEqual([]);
  });

  test('a private address changes every 15 minutes, while advertising goes on', async () => {
    const { advertiser, hear } = await listening({ irk: IRK });
    await advertiser.advertise({ kind: 'connectable', intervalMs: 10_000 });
    const addresses = [...new Set((await hear(31 * 60_000)).map(({ address }) => address))];
    expect(addresses.map((address) => resolves(IRK, address))).toEqual([true, true, true]);
  });

  test('pairing uses the addresses that made the link, and the bond follows both sides to new ones', async () => {
    const { stacks, ends, again } = await linkedStacks({ features, irk: IRK }, { features, irk: Buffer.alloc(16, 2) });
    const rotate = () => Promise.all(stacks.map((stack) => stack.rotateAddress()));
    await rotate();
    await ends[0].security.pair((ends[1].security.user = JUST_WORKS));
    await rotate();
    await (await again())[0].security.encrypt();
    const identities = stacks.map(({ setting }) => setting.identity.address);
    expect(ends.map(({ identity }) => identity.address).reverse()).toEqual(identities);
    expect(ends.map(({ link }) => link.peer.address).reverse()).toEqual(stacks.map(({ address }) => address));
  });
});

test('whatever waits ends with the link', async () => {
  const { stacks, ends } = await linkedStacks();
  const [{ client, security, channels, parameters, link }] = ends;
  for (const question of ['requests', 'security', 'channels']) stacks[1].setting.answers.rule(question, 'hold back');
  const waits = Promise.allSettled([
    client.read(1),
    client.read(2),
    security.pair(JUST_WORKS),
    channels.open(0x80, { mtu: 23 }),
    parameters.update({ minIntervalMs: 50, maxIntervalMs: 50, latency: 0, supervisionTimeoutMs: 1000 }),
    link.send(4, Buffer.alloc(5000)),
  ]);
  await ends[1].link.disconnect();
  expect((await waits).slice(0, 4).map(({ reason }) => reason.reason)).toEqual([0x13, 0x13, 0x13, 0x13]);
});

test("a central that accepts parameters and never takes them does not hold up the link's procedures", async () => {
  const { stacks, ends, wires } = await linkedStacks({ features: BLUETOOTH_4 });
  stacks[0].setting.answers.rule('parameters', 'refuse');
  wires[1].change('ConnectionParameterUpdateResponse', (response) => [{ ...response, result: 0 }]);
  const update = ends[1].parameters.update({
    minIntervalMs: 50,
    maxIntervalMs: 50,
    latency: 0,
    supervisionTimeoutMs: 1000,
  });
  await expect(update).rejects.toThrow('30 s');
});
