import { EventEmitter } from 'node:events';
import { describe, test } from 'vitest';
import { encodeAdvertisingData } from '../lib/ble/advertising-data.js';
import { hidUser } from '../lib/hid-checks/explore/user.js';
import { hidBench, KEYBOARD } from './support/hid-bench.js';
import { stackOn } from './support/peripherals.js';
import { BANNER } from './support/scripted-kits.js';

const NOT_HEARD = { name: 'FirmwareError', details: { code: 'not-heard' } };
const UNDECIDED = { name: 'UndecidedError', details: { code: 'unidentified' } };
const SET_RANDOM_ADDRESS = 0x2005;
const noAddress = (text) => text.replace(/.*Identity.*/, '');

/** Stands where a chip does. With `prefix` it advertises as a keyboard, under an address that begins so and is new each time. */
function gadget(bench, { prefix, connectable = true, prints = '' } = {}) {
  let [radio, count] = [undefined, 0];
  async function advertise() {
    made.halt();
    const own = (radio = bench.controller());
    const address = (made.address = `${prefix}:00:00:00:00:${10 + count++}`);
    const write = own.write.bind(own);
    const onAir = Buffer.from(address.replaceAll(':', ''), 'hex').reverse();
    own.write = (packet) =>
      write(packet.readUInt16LE(1) === SET_RANDOM_ADDRESS ? Buffer.concat([packet.subarray(0, 4), onAir]) : packet);
    const stack = await stackOn(own, 'C0:00:00:00:00:00');
    const data = encodeAdvertisingData({ name: 'keys', uuids: [0x1812] });
    const start = () =>
      void stack.advertise({ kind: connectable ? 'connectable' : 'broadcast', intervalMs: 100, data });
    stack.on('connection', ({ link }) => link.on('end', start));
    start();
  }
  const made = Object.assign(new EventEmitter(), {
    advertise,
    halt: () => radio?.powerOff(),
    async boot() {
      if (prefix) await advertise();
      made.emit('uart', `${BANNER}${prints}\r\nReady\r\n`);
    },
  });
  return made;
}

describe.concurrent.each([true, false])('on a station that can hold its kit: %s', (canHold) => {
  test("firmware with no Bluetooth fails beside a neighbour's keyboard, which is not paired with", async (context) => {
    const bench = hidBench(context);
    const [neighbour, kit] = [bench.chip(), await bench.kit(gadget(bench), { canHold })];
    const device = { firmware: 'app', name: 'Nordic_HIDS_keyboard' };

    await context.expect(bench.run('services', kit, device)).rejects.toMatchObject(NOT_HEARD);
    context.expect(neighbour.printed).not.toMatch(canHold ? /Connected/ : /Pairing|Security|Passkey/);
  });

  test('a keyboard that prints no address passes beside its twin', async (context) => {
    const bench = hidBench(context);
    const [neighbour, own] = [bench.chip(), bench.chip({ nfc: true })];
    const kit = await bench.kit(own, { canHold, edit: noAddress });

    context.expect(await bench.run('inputs', kit, { ...KEYBOARD, advertiseButton: 4 })).toEqual({});
    context.expect(own.printed).toContain('Pairing completed');
    context.expect(neighbour.printed).not.toMatch(/Pairing|Security|Passkey/);
  });

  test('a private kit is told from a private twin, also once its address has changed again', async (context) => {
    const bench = hidBench(context);
    const own = gadget(bench, { prefix: '41' });
    await gadget(bench, { prefix: '42' }).boot();
    const trial = await bench.trial(await bench.kit(own, { canHold }));

    context.expect((await trial.find()).address).toBe(own.address);
    const resets = bench.resets();
    await own.advertise();
    context.expect((await trial.find()).address).toBe(own.address);
    context.expect(bench.resets()).toBe(resets);
  });

  test('a twin that changes its private address while the kit is silent leaves it undecided', async (context) => {
    const bench = hidBench(context);
    const [own, twin] = [gadget(bench, { prefix: '41' }), gadget(bench, { prefix: '42' })];
    await twin.boot();
    const trial = await bench.trial(await bench.kit(own, { canHold }));
    await trial.find();
    own.halt();
    await twin.advertise();

    await context.expect(trial.find()).rejects.toMatchObject(UNDECIDED);
  });

  test('a private neighbour does not stand in for a kit that prints an address and is silent', async (context) => {
    const bench = hidBench(context);
    await gadget(bench, { prefix: '42' }).boot();
    const kit = await bench.kit(gadget(bench, { prints: 'Identity: C0:11:22:33:44:55 (random)' }), { canHold });

    await context.expect((await bench.trial(kit)).find()).rejects.toMatchObject(NOT_HEARD);
  });
});

describe.concurrent('proofs', () => {
  test('a kit that prints its address needs no experiment, with a twin in range', async (context) => {
    const bench = hidBench(context);
    const neighbour = bench.chip();
    const kit = await bench.kit(bench.chip({ nfc: true }));

    context.expect(await bench.run('inputs', kit, { ...KEYBOARD, advertiseButton: 4 })).toEqual({});
    context.expect([bench.resets(), neighbour.printed.includes('Connected')]).toEqual([0, false]);
  });

  test('nor does one that is alone in a simulation', async (context) => {
    const bench = hidBench(context, 'babblesim');
    context.expect(await bench.run('inputs', await bench.kit(bench.chip(), { edit: noAddress }))).toEqual({});
    context.expect(bench.resets()).toBe(0);
  });

  test('a host that advertises in a simulation is a neighbour', async (context) => {
    const bench = hidBench(context, 'babblesim');
    await (await bench.host()).emulateKeyboard();
    const kit = await bench.kit(gadget(bench));
    await context.expect(bench.run('services', kit, { firmware: 'app' })).rejects.toMatchObject(NOT_HEARD);
  });

  test("an earlier boot's address proves nothing", async (context) => {
    const bench = hidBench(context);
    let stale = `Identity: ${bench.chip().address} (random)`;
    const kit = await bench.kit(gadget(bench, { prints: 'LINE' }), { edit: (text) => text.replace('LINE', stale) });
    stale = '';
    await kit.reset();
    await context.expect((await bench.trial(kit)).find()).rejects.toMatchObject(NOT_HEARD);
  });

  test('a kit is found under another address than it prints', async (context) => {
    const bench = hidBench(context);
    const own = bench.chip();
    const kit = await bench.kit(own, { edit: (text) => text.replace(own.address, 'C0:11:22:33:44:55') });
    context.expect((await (await bench.trial(kit)).find()).address).toBe(own.address);
  });

  test('a device that no experiment can tell is undecided', async (context) => {
    const bench = hidBench(context);
    await gadget(bench, { prefix: 'C2', connectable: false }).boot();
    const kit = await bench.kit(gadget(bench), { canHold: false });
    await context.expect(bench.run('advertising', kit)).rejects.toMatchObject(UNDECIDED);
  });

  test('hidUser makes its experiment before the first step, and joins only its own kit', async (context) => {
    const bench = hidBench(context);
    const neighbour = bench.chip();
    const kit = await bench.kit(bench.chip(), { edit: noAddress });
    const station = { ...bench.station, kit: async () => kit };
    const user = await hidUser({ station, host: await bench.host(), device: KEYBOARD });
    const resets = bench.resets();
    await user.join('host');
    await user.press(1);

    context.expect([bench.resets(), neighbour.printed.includes('Connected')]).toEqual([resets, false]);
  });
});
