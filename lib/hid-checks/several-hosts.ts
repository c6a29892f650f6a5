import { Hid, HID } from '../ble/hid-uuids.js';
import { START } from '../timeline/timeline.js';
import { failedPairing, leaksTo, subscribeUnasked } from './access.js';
import { type Check, CORE, HIDS, HOGP, USERS } from './check.js';
import { describeInputs } from './inputs.js';
import { STORE_MS } from './state.js';
import { QUIET_MS } from './operator.js';
import { Deviation, type Session, Trial } from './trial.js';

const OWN_STATE = `${HIDS}, 2.4.1; ${CORE}, 3.G.3.3.3.3`;

async function both(trial: Trial): Promise<[Session, Session]> {
  const other = await trial.host.another();
  const first = await trial.join();
  return [first, await trial.expecting('while one host is connected', () => trial.join(other))];
}

export const SEVERAL_HOSTS: Check[] = [
  {
    id: 'own-protocol-mode',
    title: 'each host gets its input, in its own protocol',
    source: OWN_STATE,
    needs: ['hosts', 'inputButtons'],
    async run(trial) {
      const sessions = await both(trial);
      await trial.expecting('with two hosts', () => trial.tap(sessions));
      if ((await sessions[0].link.gatt.all(Hid.Mode, HID)).length === 0) return;
      for (const booting of sessions) {
        await booting.hid.setProtocolMode('boot');
        const since = trial.kit.mark();
        await trial.expecting(`while only ${booting.host.live.title} is in boot protocol`, async () => {
          await trial.tap(sessions);
          for (const one of sessions) {
            const isWrong = one.link
              .reports({ since })
              .some(({ protocol }) => (protocol === 'boot') !== (one === booting));
            trial.conclude([isWrong && `${one.host.live.title} gets reports in the other's protocol`]);
          }
          for (const one of sessions) {
            const [mode] = await one.link.read(Hid.Mode, { service: HID, index: 0 });
            trial.conclude([
              (mode === 0) !== (one === booting) && `${one.host.live.title} reads the other's Protocol Mode`,
            ]);
          }
        });
        await booting.hid.setProtocolMode('report');
      }
    },
  },
  {
    id: 'leds-of-two',
    title: 'its LED follows the last write of either host, and no read',
    source: USERS,
    needs: ['hosts', 'capsLockLed'],
    async run(trial) {
      const [first, second] = await both(trial);
      for (const [{ hid, host }, capsLock] of [
        [first, true],
        [second, false],
        [second, true],
        [first, false],
      ] as const) {
        await hid.setLeds({ capsLock });
        await trial.expecting(`after ${host.live.title} set caps lock ${capsLock ? 'on' : 'off'}`, () =>
          trial.led(capsLock),
        );
        for (const one of [first, second]) {
          await one.link.gatt.read((await one.hid.ledReport({}))[0]);
          await trial.kit.watch(QUIET_MS);
          await trial.expecting(`after ${one.host.live.title} had only read the output report`, () =>
            trial.led(capsLock),
          );
        }
      }
    },
  },
  ...(['first', 'second'] as const).map((which, index): Check => ({
    id: `${which}-host-leaves`,
    title: `when the ${which} host leaves, the other is not disturbed`,
    source: OWN_STATE,
    needs: ['hosts', 'inputButtons'],
    async run(trial) {
      const sessions = await both(trial);
      const [leaving, staying] = index === 0 ? sessions : [sessions[1], sessions[0]];
      const hasBoot = (await staying.link.gatt.all(Hid.Mode, HID)).length > 0;
      if (hasBoot) await staying.hid.setProtocolMode('boot');
      await leaving.link.disconnect();
      const since = trial.kit.mark();
      await trial.expecting(`after the ${which} of two hosts had left`, async () => {
        await trial.tap(staying);
        const hasLostIt = hasBoot && staying.link.reports({ since }).some(({ protocol }) => protocol !== 'boot');
        trial.conclude([hasLostIt && 'the other has lost its protocol mode']);
      });
    },
  })),
  {
    id: 'back-after-full',
    title: 'a host that leaves while another stays can come back',
    source: `${HOGP}, 5.1.3`,
    needs: ['hosts'],
    async run(trial) {
      const [first, second] = await both(trial);
      await second.link.disconnect();
      await trial.expecting('after one of two hosts had left', async () =>
        trial.works([first, await trial.rejoin(second.host)]),
      );
    },
  },
  {
    id: 'two-bonds',
    title: 'the bonds of two hosts survive a reset',
    source: `${HOGP}, 5.1`,
    needs: ['hosts'],
    async run(trial) {
      const sessions = await both(trial);
      await trial.kit.watch(STORE_MS);
      for (const { link } of sessions) await link.disconnect();
      await trial.kit.reset();
      await trial.expecting('after a reset with two bonds', async () =>
        trial.works([await trial.rejoin(sessions[1].host), await trial.rejoin(sessions[0].host)]),
      );
    },
  },
  {
    id: 'bond-outlives-stranger',
    title: "a stranger's failed pairing costs no other host its bond",
    source: `${HOGP}, 5.1`,
    needs: ['hosts', 'passkey'],
    async run(trial) {
      const other = await trial.host.another();
      await (await trial.join()).link.disconnect();
      const link = await trial.connect(other);
      await failedPairing(
        trial,
        link,
        trial.pair(link, async () => false),
        'the stranger cancelled',
      );
      await trial.expecting("after a stranger's pairing had failed", async () => trial.works(await trial.rejoin()));
    },
  },
  {
    id: 'prompt-types-nothing',
    title: "the press that confirms one host's passkey is no input for the other",
    source: USERS,
    needs: ['hosts', 'confirmButton'],
    async run(trial) {
      const [first] = await both(trial);
      const inputs = trial.inputs(first, START);
      trial.conclude([inputs.length > 0 && `a second host's pairing gave the first ${describeInputs(inputs)}`]);
    },
  },
  {
    id: 'stranger',
    title: 'a connected stranger neither gets the input nor keeps it from the paired host',
    source: `${HOGP}, 6.1; ${USERS}`,
    needs: ['hosts', 'inputButtons'],
    async run(trial) {
      const stranger = await trial.connect(await trial.host.another());
      await subscribeUnasked(stranger);
      const session = await trial.join();
      // A leak matters more than input that the paired host missed, so always check for one.
      const tap = () => trial.expecting('while a stranger is connected', () => trial.tap(session));
      let missed: Deviation | undefined;
      const keep = (error: unknown) => (error instanceof Deviation ? void (missed = error) : Promise.reject(error));
      const leaks = await leaksTo(trial, stranger, () => tap().then(() => {}, keep));
      trial.conclude([leaks && 'its input reaches a stranger who is connected beside the paired host']);
      if (missed) throw missed;
    },
  },
  {
    id: 'two-prompts',
    title: 'two hosts that pair at once are each shown their passkey',
    source: USERS,
    needs: ['hosts', 'confirmButton'],
    async run(trial) {
      const other = await trial.host.another();
      const [first, second] = [await trial.connect(), await trial.connect(other)];
      await trial.expecting('when two hosts pair at once', async () => {
        let later: Promise<void> | undefined;
        await trial.pair(first, async () => {
          // The second host's passkey may be shown at once, or only after the first is answered.
          const since = trial.kit.mark();
          let compared = false;
          later = second.pair({
            async compare(own) {
              compared = true;
              await trial.kit.waitFor('the first passkey to be answered', () => first.securityLevel > 1);
              return (await trial.passkey(since)) === own && trial.confirm();
            },
          });
          later.catch(() => {});
          await trial.kit.waitFor("the second host's passkey", () => compared);
          await trial.kit.watch(QUIET_MS);
          return trial.confirm();
        });
        await later;
      });
    },
  },
];
