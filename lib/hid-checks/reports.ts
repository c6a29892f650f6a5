import { Hid, HID } from '../ble/hid-uuids.js';
import { isDeepStrictEqual } from 'node:util';
import { type Field, fieldsOf, readUsages } from '../ble/report-map.js';
import type { HostLink } from '../host/link.js';
import type { Mark } from '../timeline/events.js';
import { type ReportAttribute, reportAttributes } from './attributes.js';
import { type Check, HIDS, HOGP, USERS } from './check.js';
import { describeInputs, inputsIn } from './inputs.js';
import { QUIET_MS } from './operator.js';
import type { Session, Trial } from './trial.js';

const LONG_HOLD_MS = 3000;
const [SUSPEND, EXIT_SUSPEND] = [0, 1];

export async function needBootProtocol(trial: Trial, { gatt }: HostLink): Promise<void> {
  if ((await gatt.all(Hid.Mode, HID)).length === 0) trial.parts.skip('the device has no boot protocol');
}

export const REPORTS: Check[] = [
  {
    id: 'inputs',
    title: 'each button sends its input once, as the report map describes it, and releases it',
    source: `${HOGP}, 4.8; USB HID 1.11, 8`,
    needs: ['inputButtons'],
    async run(trial) {
      const session = await trial.join();
      for (const button of trial.buttons) await trial.expecting('in report protocol', () => trial.tap(session, button));
      trial.conclude(
        session.link
          .reports()
          .map(({ protocol }) => protocol === 'boot' && 'it sends boot reports before any host has asked for them'),
      );
    },
  },
  {
    id: 'long-hold',
    title: 'what a button holds stays down for as long as the button does',
    source: `USB HID 1.11, 8.3; ${USERS}`,
    needs: ['inputButtons'],
    async run(trial) {
      const session = await trial.join();
      for (const button of trial.buttons) {
        await trial.expecting(`in a hold of ${LONG_HOLD_MS / 1000} s`, async () => {
          await trial.hold([session], button);
          if (inputsIn(session.link.reports()).held.length > 0)
            await trial.keepHolding([session], button, LONG_HOLD_MS);
          await trial.release([session], button);
        });
      }
    },
  },
  {
    id: 'chords',
    title: 'what two buttons hold is released with its own button, in either order',
    source: `USB HID 1.11, 8.3; ${USERS}`,
    needs: ['inputButtons'],
    async run(trial) {
      const [one, other] = trial.buttons;
      if (other === undefined) return trial.parts.skip('the description has only one of inputButtons');
      const session = await trial.join();
      const held = () => inputsIn(session.link.reports()).held;
      for (const [first, second] of [
        [one, other],
        [other, one],
      ] as const) {
        await trial.expecting(`with button ${first} pressed and released before button ${second}`, async () => {
          await trial.hold([session], first);
          const ofFirst = held();
          await trial.hold([session], second);
          const ofSecond = held().filter((what) => !ofFirst.includes(what));
          await trial.holds(session, [...ofFirst, ...ofSecond]);
          await trial.kit.button(first).up();
          await trial.holds(session, ofSecond);
          await trial.kit.button(second).up();
          await trial.holds(session, []);
        });
      }
    },
  },
  {
    id: 'suspend',
    title: 'it works after a host has suspended and resumed',
    source: `${HIDS}, 2.11`,
    needs: ['inputButtons'],
    async run(trial) {
      const session = await trial.join();
      for (const command of [SUSPEND, EXIT_SUSPEND])
        await session.link.write(Hid.ControlPoint, [command], { service: HID, index: 0, withoutResponse: true });
      await trial.kit.watch(QUIET_MS);
      await trial.expecting('after a suspend', () => trial.tap(session));
    },
  },
  {
    id: 'input-read',
    title: 'a read of an input report gives what is held, and no stale movement',
    source: `${HIDS}, 2.5.1`,
    needs: ['inputButtons'],
    async run(trial) {
      const session = await trial.join();
      const { link, hid } = session;
      const reports = await reportAttributes(link);
      const since = await trial.hold([session]);
      const { id = 0, bytes = [] } = link.reports({ since }).at(-1) ?? {};
      const value = await link.gatt.read(
        (reports.find((one) => one.kind === 'input' && one.id === id) as ReportAttribute).attribute,
      );
      const fields = fieldsOf(hid.fields, 'input', id);
      const [relative, absolute] = [true, false].map((wanted) =>
        fields.filter((field) => field.relative === wanted),
      ) as [Field[], Field[]];
      trial.conclude([
        !isDeepStrictEqual(readUsages(absolute, [...value]), readUsages(absolute, bytes)) &&
          `while a button is held, input report ${id} does not read as it was last sent`,
        readUsages(relative, [...value]).some(([, change]) => change !== 0) &&
          `input report ${id} reads as a movement that has been sent already`,
      ]);
    },
  },
  {
    id: 'boot-protocol',
    title: 'in boot protocol the same inputs come as boot reports',
    source: `${HIDS}, 2.4 and 2.7 to 2.9`,
    needs: ['inputButtons'],
    async run(trial) {
      const first = await trial.join();
      await needBootProtocol(trial, first.link);
      const tapAll = async (session: Session) => {
        const inputs = [];
        for (const button of trial.buttons) inputs.push(await trial.tap(session, button));
        return inputs;
      };
      const before = await tapAll(first);
      const session = await trial.startAfresh(first);
      const protocolsOf = (since: Mark) => new Set(session.link.reports({ since }).map(({ protocol }) => protocol));
      await trial.expecting('in boot protocol', async () => {
        await session.hid.setProtocolMode('boot');
        const since = trial.kit.mark();
        const now = await tapAll(session);
        trial.conclude([protocolsOf(since).has('report') && 'it still sends input reports']);
        // A button that gave nothing is a finding already.
        const [sent, wanted] = [now, before].map((taps) =>
          describeInputs(taps.filter((_, n) => now[n]?.length).flat()),
        );
        trial.conclude([sent !== wanted && `its buttons give ${sent}, and in report protocol ${wanted}`]);
      });
      await trial.expecting('back in report protocol', async () => {
        await session.hid.setProtocolMode('report');
        const since = trial.kit.mark();
        await trial.tap(session);
        trial.conclude([protocolsOf(since).has('boot') && 'it still sends boot reports']);
      });
    },
  },
  {
    id: 'leds',
    title: 'its caps lock LED follows the output report, which reads back',
    source: `${HIDS}, 2.5.1 and 2.8; HID Usage Tables, 11`,
    needs: ['capsLockLed'],
    async run(trial) {
      const { link, hid } = await trial.join();
      const bootOutputs = await link.gatt.all(Hid.BootKeyboardOut, HID);
      await trial.expecting('before any write', () => trial.led(false));
      for (const mode of bootOutputs.length > 0 ? (['report', 'boot'] as const) : (['report'] as const)) {
        if (mode === 'boot') await hid.setProtocolMode(mode);
        for (const leds of [{ capsLock: true }, { numLock: true }, { capsLock: true, numLock: true }, {}]) {
          await trial.expecting(`after ${JSON.stringify(leds)} in ${mode} protocol`, async () => {
            const [attribute, written] = await hid.ledReport(leds);
            // Hosts use both kinds of write.
            await link.gatt.write(attribute, written, 'numLock' in leds);
            await trial.led('capsLock' in leds);
            const isKept = written.equals(await link.gatt.read(attribute));
            trial.conclude([!isKept && 'the output report does not read back as it was written']);
          });
        }
      }
    },
  },
  {
    id: 'reports-apart',
    title: 'its input and its output report leave each other alone',
    source: `${HIDS}, 2.5.1`,
    needs: ['capsLockLed', 'inputButtons'],
    async run(trial) {
      const session = await trial.join();
      const { link, hid } = session;
      const [output, written] = await hid.ledReport({ capsLock: true });
      await link.gatt.write(output, written, false);
      await trial.expecting('after caps lock was set', () => trial.readsAsIdle(session));
      for (const button of trial.buttons) await trial.tap(session, button);
      trial.conclude([!written.equals(await link.gatt.read(output)) && 'its own input changes its output report']);
    },
  },
];
