import { Hid, HID } from '../ble/hid-uuids.js';
import { USES_DEBUG_KEY } from '../ble/debug-key.js';
import { bitsIn } from '../ble/report-map.js';
import { HostLink } from '../host/link.js';
import { hasCode } from '../support/errors.js';
import { attCodeOf, can, hidAttributes, isAboutAccess, isRefused, nameOf, reportAttributes } from './attributes.js';
import { type Check, CORE, HIDS, HOGP, USERS } from './check.js';
import { QUIET_MS } from './operator.js';
import { type MaybeProblem, sessionOf, Trial } from './trial.js';

const SECURITY = `${HOGP}, 6.1`;
const LEAK_WATCH_MS = 400;

/** Presses every input button, and says whether any HID value was notified on this link. */
export async function leaksTo(trial: Trial, link: HostLink, press = () => pressAll(trial)): Promise<boolean> {
  const notifications = link.gatt.follow(await hidAttributes(link));
  await press();
  await trial.kit.watch(LEAK_WATCH_MS);
  return notifications().length > 0;
}

async function pressAll(trial: Trial): Promise<void> {
  for (const button of trial.device.inputButtons ?? []) await trial.kit.button(button).press({ holdMs: QUIET_MS });
}

/** Subscribes to every report that the device allows, and returns their names. */
export async function subscribeUnasked(link: HostLink): Promise<string[]> {
  const allowed = [];
  for (const attribute of (await hidAttributes(link)).filter((one) => can(one, 'notify')))
    if (!(await isRefused(link.gatt.subscribe(attribute)))) allowed.push(nameOf(attribute.uuid));
  return allowed;
}

/** Runs a pairing that must fail, and disconnects. The check fails if the pairing succeeds. */
export async function failedPairing(trial: Trial, link: HostLink, pairing: Promise<void>, how: string): Promise<void> {
  const error = await pairing.then(
    () => undefined,
    (thrown: unknown) => thrown,
  );
  if (!error) throw trial.deviation(`it paired, although ${how}`);
  if (!hasCode(error, 'smp-refused', 'link-ended')) throw error;
  if (link.securityLevel > 1) throw trial.deviation(`it encrypted the link, although ${how}`);
  await link.disconnect();
}

export const ACCESS: Check[] = [
  {
    id: 'unpaired-read',
    title: 'no HID value can be read without pairing',
    source: SECURITY,
    async run(trial) {
      const link = await trial.connect();
      const findings: MaybeProblem[] = [];
      for (const attribute of await hidAttributes(link))
        findings.push(
          can(attribute, 'read') &&
            !(await isRefused(link.gatt.read(attribute))) &&
            `${nameOf(attribute.uuid)} can be read without pairing`,
        );
      trial.conclude(findings);
    },
  },
  {
    id: 'unpaired-write',
    title: 'no HID value can be written without pairing',
    source: SECURITY,
    async run(trial) {
      const link = await trial.connect();
      const writable = (await hidAttributes(link)).filter(
        (one) => can(one, 'write') || can(one, 'writeWithoutResponse'),
      );
      const findings: MaybeProblem[] = [];
      // Use a write request: only that is answered, and stacks apply the same permission to a write command.
      for (const attribute of writable) {
        const code = await link.gatt.write(attribute, Buffer.of(1), false).then(() => 0, attCodeOf);
        findings.push(!isAboutAccess(code) && `${nameOf(attribute.uuid)} can be written without pairing`);
      }
      trial.conclude(findings);
    },
  },
  {
    id: 'unpaired-input',
    title: 'no report can be subscribed to without pairing, and no input arrives',
    source: SECURITY,
    async run(trial) {
      const link = await trial.connect();
      const allowed = await subscribeUnasked(link);
      trial.conclude([
        ...allowed.map((name) => `${name} can be subscribed to without pairing`),
        (await leaksTo(trial, link)) && 'its input reaches a host that has not paired',
      ]);
      if (!trial.device.inputButtons) return;
      // The absence of reports proves something only if the buttons work.
      const open = link.state.ended ? await trial.connect() : link;
      await trial.pair(open);
      await trial.tap(await sessionOf(trial.host, open));
    },
  },
  {
    id: 'unencrypted-input',
    title: "no input goes to a bonded host's address before the link is encrypted",
    source: SECURITY,
    needs: ['inputButtons'],
    async run(trial) {
      const session = await trial.join();
      await trial.tap(session);
      await session.link.disconnect();
      // Act as an impostor, which has the host's address but not its keys.
      trial.host.forgetBonds();
      const link = await trial.expecting('after its bonded host had left', () => trial.connect());
      trial.conclude([
        (await leaksTo(trial, link)) && "its input goes unencrypted to anybody who uses a bonded host's address",
      ]);
    },
  },
  {
    id: 'rejected-passkey',
    title: 'a passkey that its user rejects gives no bond',
    source: `${CORE}, 3.H.2.3.5.6.2`,
    needs: ['rejectButton'],
    async run(trial) {
      const link = await trial.connect();
      const reject = () => trial.reject();
      await trial.apart(failedPairing(trial, link, trial.pair(link, reject), 'its user rejected the passkey'));
    },
  },
  {
    id: 'unconfirmed-passkey',
    title: 'it does not pair until its user has confirmed, or with a wrong passkey',
    source: `${CORE}, 3.H.2.3.5.6`,
    needs: ['passkey'],
    async run(trial) {
      const link = await trial.connect();
      if (!trial.device.confirmButton) {
        const since = trial.kit.mark();
        const enter = async () => String((Number(await trial.passkey(since)) + 1) % 1e6).padStart(6, '0');
        return trial.apart(failedPairing(trial, link, link.pair({ enter }), 'the host entered a wrong passkey'));
      }
      let onShown!: () => void;
      const shown = new Promise<void>((resolve) => (onShown = resolve));
      const pairing = trial.pair(link, async () => (onShown(), true));
      // Pairing has a deadline of its own, and its failure is thrown below.
      await Promise.race([shown, pairing.catch(() => {})]);
      await trial.kit.watch(1000);
      trial.conclude([link.securityLevel > 1 && 'it paired although its user had not confirmed the passkey']);
      await trial.confirm();
      await pairing;
    },
  },
  {
    id: 'passkey-entry',
    title: 'a host that cannot compare passkeys can enter the one that it shows',
    source: `${CORE}, 3.H.2.3.5.1`,
    needs: ['confirmButton'],
    async run(trial) {
      const [link, since] = [await trial.connect(), trial.kit.mark()];
      let asked = false;
      const enter = () => ((asked = true), trial.passkey(since));
      await trial.apart(
        trial.expecting('with a host that has only a keyboard', () =>
          link.pair({ enter }).catch((error: unknown) => {
            if (asked || !hasCode(error, 'smp-refused')) throw error;
            trial.parts.skip('it declines passkey entry');
          }),
        ),
      );
    },
  },
  {
    id: 'debug-key',
    title: 'it does not pair with the debug key, which lets anybody decrypt its input',
    source: `${CORE}, 3.H.2.3.5.6.1; ${USERS}`,
    async run(trial) {
      const link = await trial.connect();
      await trial.pair(link);
      trial.conclude(
        [link.state.connectionFor('LE Secure Connections').security.peerUsedDebugKey && USES_DEBUG_KEY],
        'debug-key',
      );
    },
  },
  {
    id: 'wrong-length',
    title: 'a write of a wrong length or value is refused',
    source: `${CORE}, 3.F.3.4.5.1; ${HIDS}, 2.4.1`,
    async run(trial) {
      const session = await trial.join();
      const { link, hid } = session;
      const { gatt } = link;
      const outputs = [
        ...(await reportAttributes(link)).flatMap(({ attribute, kind, id }) =>
          kind === 'output'
            ? [{ attribute, name: `output report ${id}`, size: Math.ceil(bitsIn(hid.fields, kind, id) / 8) }]
            : [],
        ),
        ...(await gatt.all(Hid.BootKeyboardOut, HID)).map((attribute) => ({
          attribute,
          name: nameOf(attribute.uuid),
          size: 1,
        })),
      ];
      const findings: MaybeProblem[] = [];
      for (const { attribute, name, size } of outputs)
        for (const length of [size + 1, size + 8])
          findings.push(
            !(await isRefused(gatt.write(attribute, Buffer.alloc(length), false))) &&
              `${name} has ${size} bytes, and accepts a longer write`,
          );
      for (const mode of await gatt.all(Hid.Mode, HID)) {
        for (const value of [Buffer.of(2), Buffer.of(0, 0)]) {
          await gatt.write(mode, value, true);
          findings.push((await gatt.read(mode))[0] !== 1 && 'a write that names no protocol changes its Protocol Mode');
        }
      }
      trial.conclude(findings);
      await trial.expecting('after the writes that it refused', () => trial.works(session));
    },
  },
];
