import { describe, expect, test } from 'vitest';
import { linkedStacks } from '../../../e2e/support/simulated-air.js';
import { Channel } from '../../ble/acl.js';
import { Io, Smp, SmpError } from '../../ble/smp.js';
import { LinkEnded, ProtocolTimeout, SecurityFailure } from '../errors.js';
import { c1, s1 } from './crypto.js';

const JUST_WORKS = { io: Io.None, wantsMitm: false };
const LEGACY = { ...JUST_WORKS, legacy: true };
const failedWith = (smpReason, byPeer) => ({ reasons: { smpReason }, byPeer });

/** Two people who look at each other's screens. `did` has what each was asked to do. */
function people(ios, more = {}) {
  const [did, seen] = [['-', '-'], []];
  let show;
  const shown = new Promise((resolve) => (show = resolve));
  if (ios.every((io) => io === Io.Keyboard)) show('004711');
  const users = ios.map((io, side) => ({
    io,
    wantsMitm: true,
    compare: (digits) => ((did[side] = 'c'), seen.push(digits), true),
    enter: () => ((did[side] = 'e'), shown),
    show: (digits) => ((did[side] = 's'), show(digits)),
    ...more,
  }));
  return { users, did, seen };
}

/** How it ends on each side: undefined, or the error. */
function pair([central, peripheral], [initiator, responder]) {
  const { security, link } = peripheral;
  security.user = responder;
  const theirs = new Promise((resolve) => {
    security.once('paired', () => resolve()).once('pairingFailed', resolve);
    link.once('end', () => resolve(link.ended));
  });
  return Promise.all([central.security.pair(initiator).catch((error) => error), theirs]);
}

const levelsOf = (ends) => ends.map(({ security }) => security.level);
const bondsOf = (stacks) => stacks.map(({ setting }) => setting.bonds.all().length);

async function expectBond({ ends, again }, users, level) {
  expect(await pair(ends, users)).toEqual([undefined, undefined]);
  expect(levelsOf(ends)).toEqual([level, level]);
  expect(levelsOf(await again())).toEqual([1, 1]);
  await ends[0].security.encrypt();
  expect(levelsOf(ends)).toEqual([level, level]);
}

// Table 2.8 of 3.H.2.3.5.1. A row is a responder and a column an initiator, in the order of `Io`. Each cell has what the
// initiator and the responder do: compare, enter or show.
test.for([
  ['legacy', true, 3, ['-- -- es -- es', '-- -- es -- es', 'se se ee -- se', '-- -- -- -- --', 'se se es -- se']],
  ['secure', false, 4, ['-- -- es -- es', '-- cc es -- cc', 'se se ee -- se', '-- -- -- -- --', 'se cc es -- cc']],
])('%s pairing has the method of the specification for each two devices', async ([, legacy, level, table]) => {
  const linked = await linkedStacks();
  for (const [responder, row] of table.entries())
    for (const [initiator, cell] of row.split(' ').entries()) {
      const { users, did, seen } = people([initiator, responder], { legacy });
      await expectBond(linked, users, cell === '--' ? 2 : level);
      expect([initiator, responder, did.join(''), seen[0]]).toEqual([initiator, responder, cell, seen[1]]);
    }
});

test('a peripheral asks its central to pair, or is refused', async () => {
  const { ends, stacks } = await linkedStacks();
  const rule = stacks[0].setting.answers.rule('security', 'refuse');
  await expect(ends[1].security.pair(JUST_WORKS)).rejects.toMatchObject(failedWith(5, true));
  rule.release();
  ends[0].security.on('pairingWanted', () => ends[0].security.pair(JUST_WORKS));
  await ends[1].security.pair(JUST_WORKS);
  expect(levelsOf(ends)).toEqual([2, 2]);
});

test('each pairing has a new key pair', async () => {
  const { ends, wires } = await linkedStacks();
  for (const _ of [1, 2]) await pair(ends, [JUST_WORKS, JUST_WORKS]);
  const keys = wires.flatMap((wire) => wire.sentOf('PairingPublicKey'));
  expect(new Set(keys.map(({ x }) => x.toString('hex'))).size).toBe(4);
});

describe('out-of-band data', () => {
  const given = (stacks, has, spoil = (data) => data) =>
    has.map((does, side) => ({
      ...JUST_WORKS,
      outOfBand: does ? spoil(stacks[1 - side].setting.keyPairs.outOfBandData()) : undefined,
    }));
  const WAYS = [
    [true, true],
    [true, false],
    [false, true],
  ];

  test.for(WAYS)('gives level 4 (the initiator has it: %s, the responder: %s)', async (has) => {
    const linked = await linkedStacks();
    await expectBond(linked, given(linked.stacks, has), 4);
  });

  test.for(WAYS)('fails if it is wrong, or was for an earlier pairing (%s, %s)', async (has) => {
    const { stacks, ends } = await linkedStacks();
    const wrong = given(stacks, has, (data) => ({ ...data, random: Buffer.alloc(16) }));
    expect(await pair(ends, wrong)).toMatchObject([{ reasons: { smpReason: 4 } }, { reasons: { smpReason: 4 } }]);
    const { stacks: others, ends: later, again } = await linkedStacks();
    const users = given(others, has);
    await pair(later, users);
    expect(await pair(await again(), users)).toEqual([expect.any(SecurityFailure), expect.any(SecurityFailure)]);
  });

  test('of legacy pairing needs the same key on both sides', async () => {
    const linked = await linkedStacks();
    const keyed = (byte) => ({ ...LEGACY, outOfBand: { key: Buffer.alloc(16, byte) } });
    expect(await pair(linked.ends, [keyed(1), keyed(2)])).toMatchObject([failedWith(4, true), failedWith(4, false)]);
    await expectBond(linked, [keyed(1), LEGACY], 2);
    await expectBond(linked, [keyed(1), keyed(1)], 3);
  });
});

describe('a short key', () => {
  const offering = (wires, keySize) =>
    wires.forEach((wire) => (wire.alter = (pdu) => ('keySize' in pdu ? [{ ...pdu, keySize }] : undefined)));

  test('of Secure Connections loses its high bytes, and does not reach level 4', async () => {
    const linked = await linkedStacks();
    offering(linked.wires, 7);
    await expectBond(linked, people([Io.DisplayYesNo, Io.DisplayYesNo]).users, 3);
    expect(linked.wires[0].sentOf('LeEnableEncryption')[1].key.toString('hex')).toMatch(/^(?!0{14}).{14}0{18}$/);
  });

  test('of legacy pairing is short for the pairing and for the bond', async () => {
    const { air, ends, wires } = await linkedStacks();
    const { link, security } = ends[0];
    const features = { io: Io.None, outOfBand: 0, authentication: 1, keySize: 8, initiatorKeys: 0, responderKeys: 1 };
    const [request, zero, random] = [{ name: 'PairingRequest', ...features }, Buffer.alloc(16), Buffer.alloc(16, 7)];
    const say = (pdu) => link.send(Channel.Smp, Smp.build(pdu)).then(() => air.sleep(100));
    const last = (name) => wires[1].sentOf(name).at(-1);
    ends[1].security.user = JUST_WORKS;
    await say(request);
    const value = c1(zero, random, Smp.build(request), Smp.build(last('PairingResponse')), link.own, link.peer);
    await say({ name: 'PairingConfirm', value });
    await say({ name: 'PairingRandom', value: random });
    const key = s1(zero, last('PairingRandom').value, random).fill(0, 8);
    await security.encryption.use({ key: { key, rand: Buffer.alloc(8), ediv: 0 }, level: 2 });
    await air.sleep(100);
    expect(last('EncryptionInformation').key.toString('hex')).toMatch(/^(?!0{16}).{16}0{16}$/);
  });

  test.for([
    [6, SmpError.ENCRYPTION_KEY_SIZE],
    [17, SmpError.INVALID_PARAMETERS],
  ])('of %i bytes is refused by either side', async ([size, reason]) => {
    for (const side of [0, 1]) {
      const { ends, wires } = await linkedStacks();
      offering([wires[side]], size);
      expect((await pair(ends, [JUST_WORKS, JUST_WORKS]))[side]).toMatchObject(failedWith(reason, false));
    }
  });
});

describe.for([
  ['legacy Just Works', () => [LEGACY, LEGACY]],
  ['numeric comparison', () => people([Io.DisplayYesNo, Io.DisplayYesNo]).users],
])('%s, on either side,', ([, users]) => {
  /** Runs a pairing for each PDU that a side gets, with that one changed. */
  async function atEachStep(change, check, isWanted = (_pdu) => true) {
    const clean = await linkedStacks();
    await pair(clean.ends, users());
    for (const side of [0, 1])
      for (const { name } of clean.wires[side].received.filter((pdu) => pdu.name in Smp.table && isWanted(pdu))) {
        // No pairing has begun before it.
        if (name === 'PairingRequest') continue;
        const linked = await linkedStacks();
        linked.wires[side].change(name, (pdu) => change(pdu, linked.wires[side], linked));
        const { security, link } = linked.ends[side];
        linked.ends[1].security.user = users()[1];
        const failed = new Promise((resolve) => security.once('pairingFailed', resolve).once('paired', resolve));
        linked.ends[0].security.pair(users()[0]).catch(() => {});
        const { outcome, ms } = await linked.air.timed(failed);
        expect(bondsOf(linked.stacks)[side], name).toBe(0);
        await check({ outcome, ms, name, security, link, ...linked });
      }
  }

  test("ends at once with the peer's refusal of any step", () =>
    atEachStep(
      () => [{ name: 'PairingFailed', reason: SmpError.REPEATED_ATTEMPTS }],
      ({ outcome, ms, security }) => {
        expect(outcome).toMatchObject(failedWith(SmpError.REPEATED_ATTEMPTS, true));
        expect([ms < 1000, security.canPair]).toEqual([true, true]);
      },
    ));

  test('times out after 30 s of silence at any step, and then pairs no more', () =>
    atEachStep(
      (_, wire) => (wire.alter = () => [])(),
      async ({ outcome, ms, security }) => {
        expect([outcome, Math.floor(ms / 1000)]).toEqual([expect.any(ProtocolTimeout), 30]);
        await expect(security.pair(JUST_WORKS)).rejects.toThrow('closed to it');
      },
    ));

  test('ends with the link at any step', () =>
    atEachStep(
      (_, wire, { ends }) => (void ends[0].link.disconnect(), (wire.alter = () => [])()),
      ({ outcome }) => expect(outcome).toBeInstanceOf(LinkEnded),
    ));

  test('refuses a malformed PDU at any step', () =>
    atEachStep(
      (pdu) => [{ channel: Channel.Smp, payload: Smp.build(pdu).subarray(0, -1) }],
      ({ outcome, link }) => {
        expect(outcome).toMatchObject(failedWith(SmpError.INVALID_PARAMETERS, false));
        expect(link.protocolErrors).toHaveLength(1);
      },
    ));

  test('notices one wrong bit in any proof or public key', () => {
    const flipped = (bytes) => Buffer.from(bytes.map((byte, at) => (at ? byte : byte ^ 1)));
    return atEachStep(
      (pdu) => [pdu.y ? { ...pdu, y: flipped(pdu.y) } : { ...pdu, value: flipped(pdu.value) }],
      ({ outcome }) => expect([4, 11]).toContain(outcome.reasons.smpReason),
      (pdu) => pdu.value ?? pdu.y,
    );
  });
});

test.for([
  ['digits that differ', [Io.DisplayYesNo, Io.DisplayYesNo], { compare: () => false }, 12],
  ['a cancelled entry', [Io.Keyboard, Io.Keyboard], { enter: () => undefined }, 1],
  ['a passkey with a wrong last bit', [Io.Keyboard, Io.Keyboard], { enter: () => String(4711 + 2 ** 19) }, 4],
])('%s on either side fails both, and the next pairing works', async ([, ios, slip, reason]) => {
  for (const side of [0, 1]) {
    const linked = await linkedStacks();
    const { users } = people(ios);
    Object.assign(users[side], slip);
    const failed = { reasons: { smpReason: reason } };
    expect(await pair(linked.ends, users)).toMatchObject([failed, failed]);
    expect([levelsOf(linked.ends), bondsOf(linked.stacks)].flat()).toEqual([1, 1, 0, 0]);
    await expectBond(linked, people(ios).users, 4);
  }
});

test.for([
  [LEGACY, 4],
  [JUST_WORKS, 11],
])('a peer that echoes our own values does not pair (%j)', async ([user, reason]) => {
  const { ends, wires } = await linkedStacks();
  wires[0].alter = (pdu) => ((pdu.value ?? pdu.x) ? [wires[0].sentOf(pdu.name).at(-1) ?? pdu] : undefined);
  expect((await pair(ends, [user, user]))[0]).toMatchObject(failedWith(reason, false));
});

test('keys that come before encryption fail the pairing', async () => {
  const { ends, wires, stacks } = await linkedStacks();
  const keys = [
    { name: 'IdentityInformation', key: Buffer.alloc(16, 1) },
    { name: 'IdentityAddressInformation', addressType: 1, address: stacks[1].address },
  ];
  wires[0].alter = (pdu) => (pdu.name === 'PairingDhKeyCheck' ? [pdu, ...keys] : undefined);
  expect((await pair(ends, [JUST_WORKS, JUST_WORKS]))[0]?.message).toMatch(/before the link was encrypted/);
});

test('a pairing that fails while encryption is under way leaves the controller with that one order', async () => {
  const { air, ends, wires, stacks, again } = await linkedStacks();
  await pair(ends, [JUST_WORKS, JUST_WORKS]);
  await again();
  air.clock.after(2000, stacks[1].setting.answers.rule('key', 'hold back').release);
  ends[1].security.user = JUST_WORKS;
  air.clock.after(1000, () => wires[0].inject({ name: 'PairingFailed', reason: 8 }));
  await expect(ends[0].security.pair(JUST_WORKS)).rejects.toMatchObject(failedWith(8, true));
  await ends[0].security.encrypt();
  expect(wires[0].sentOf('LeEnableEncryption')).toHaveLength(2);
});

describe.for([
  ['legacy', LEGACY],
  ['secure', JUST_WORKS],
])('a %s bond', ([, user]) => {
  async function bonded(loser) {
    const linked = await linkedStacks();
    await pair(linked.ends, [user, user]);
    linked.stacks[loser]?.setting.bonds.clear();
    await linked.again();
    return linked;
  }

  test('serves when the peripheral asks, and when the two have swapped roles', async () => {
    const { air, ends, stacks } = await bonded();
    await ends[1].security.encrypt();
    await ends[0].link.disconnect();
    const swapped = await air.join(stacks[1], stacks[0]);
    await swapped[0].security.encrypt();
    expect(levelsOf(swapped)).toEqual([2, 2]);
  });

  test.for([
    [0, { message: 'the host has no bond with this address' }],
    [1, { reasons: { hciReason: 0x06 } }],
  ])("that side %i has lost ends a central's encryption at once, and can be made anew", async ([loser, error]) => {
    const linked = await bonded(loser);
    const { outcome, ms } = await linked.air.timed(linked.ends[0].security.encrypt());
    expect([outcome, ms < 200, levelsOf(linked.ends)]).toMatchObject([error, true, [1, 1]]);
    await expectBond(linked, [user, user], 2);
  });

  test("that the central has lost fails a peripheral's encryption, though the central pairs anew", async () => {
    const { ends } = await bonded(0);
    ends[1].security.user = user;
    const paired = new Promise((resolve) =>
      ends[0].security.on('pairingWanted', () => resolve(ends[0].security.pair(user))),
    );
    await expect(ends[1].security.encrypt()).rejects.toThrow('pairs anew');
    await paired;
  });

  test('whose keys differ ends the link', async () => {
    const { ends } = await bonded();
    ends[1].security.bond.keys.peripheral.key = Buffer.alloc(16);
    await expect(ends[0].security.encrypt()).rejects.toMatchObject({ reason: 0x3d });
  });
});
