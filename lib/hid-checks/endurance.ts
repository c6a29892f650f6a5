import { describeSpread, spreadOf } from '../support/spread.js';
import { type Check, CORE, USERS } from './check.js';
import { describeInputs, type Input } from './inputs.js';
import { QUIET_MS } from './operator.js';
import { type Deviation, sessionOf } from './trial.js';

const ROUNDS = 20;
/** One passkey in ten begins with a zero, so this many nearly always include one. */
const MOST_PAIRINGS = 60;
const PRESSES = 24;

export const ENDURANCE: Check[] = [
  {
    id: 'reconnections',
    title: 'it serves twenty links in a row',
    source: USERS,
    async run(trial) {
      let { link } = await trial.join();
      for (let round = 2; round <= ROUNDS; round++) {
        await link.disconnect();
        link = await trial.expecting(`on link ${round} since its boot`, async () => {
          const session = await trial.rejoin();
          await trial.works(session);
          return session.link;
        });
      }
    },
  },
  {
    id: 'pairings',
    title: 'it pairs twenty times in a row, and shows each passkey whole',
    source: `${CORE}, 3.C.3.2.3.3; ${USERS}`,
    // Without a passkey a device may rightly refuse to replace a bond.
    needs: ['passkey'],
    async run(trial) {
      let [sawLeadingZero, paired] = [false, 0];
      const atPrompt = (passkey: string) => ((sawLeadingZero ||= passkey.startsWith('0')), trial.confirm());
      for (let round = 1; (paired < ROUNDS || !sawLeadingZero) && round <= MOST_PAIRINGS; round++) {
        const now = <T>(body: () => Promise<T>) => trial.expecting(`at pairing ${round} since its boot`, body);
        const link = await now(() => trial.connect());
        if (await trial.apart(now(() => trial.pair(link, atPrompt).then(() => true)))) {
          if (++paired === ROUNDS) await now(async () => trial.works(await sessionOf(trial.host, link)));
        }
        await now(() => link.disconnect());
        trial.host.forgetBonds();
      }
      // Excused failures have kept the check from completing its twenty pairings.
      if (paired < ROUNDS) throw trial.excused.pop() as Deviation;
    },
  },
  {
    id: 'fast-input',
    title: 'quick presses arrive as slow ones do: none lost, repeated or out of order',
    source: USERS,
    needs: ['inputButtons'],
    async run(trial) {
      const buttons = Array.from(
        { length: PRESSES },
        (_, n) => trial.buttons[n % 3 === 2 ? ((n + 1) / 3) % trial.buttons.length : 0] as number,
      );
      const first = await trial.join();
      const slow: Input[] = [];
      for (const button of buttons)
        slow.push(...(await trial.expecting('at a slow pace', () => trial.tap(first, button))));
      // What a button sends may depend on the presses before it.
      const session = await trial.startAfresh(first);
      const since = trial.kit.mark();
      for (const button of buttons) await trial.kit.button(button).press();
      await session.host.live.context.timeline.wait(
        () => trial.inputs(session, since).length >= slow.length || undefined,
        2000,
      );
      await trial.kit.watch(QUIET_MS);
      const quick = trial.inputs(session, since);
      const at = [...slow, undefined].findIndex(
        (input, index) => input?.kind !== quick[index]?.kind || input?.what !== quick[index]?.what,
      );
      const from = (inputs: Input[]) => describeInputs(inputs.slice(at, at + 4));
      trial.conclude(
        [
          at >= 0 &&
            `at ten presses a second ${quick.length} inputs came for ${slow.length}: from number ${at + 1}, ${from(quick)} in place of ${from(slow)}`,
        ],
        'wrong-input',
      );
    },
  },
  {
    id: 'latency',
    title: 'a press reaches the host soon',
    source: 'limits.latencyMs',
    needs: ['inputButtons'],
    async run(trial) {
      const session = await trial.join();
      const { timeline } = session.host.live.context;
      const notifications = timeline.follow(session.host.live.title, 'notification');
      const samples = [];
      for (let press = 0; press < ROUNDS; press++) {
        // Vary the pause, so that the presses are not synchronised with the connection events.
        await trial.kit.watch(1 + ((press * 13) % 47));
        const pressedAt = timeline.now();
        const [input] = await trial.tap(session);
        samples.push((notifications().find(({ seq }) => seq === input?.seq)?.time ?? NaN) - pressedAt);
      }
      const spread = spreadOf(samples);
      await trial.parts.remark('latency', describeSpread(spread));
      const limit = trial.device.limits?.latencyMs ?? Infinity;
      trial.conclude(
        [
          spread.p95 > limit &&
            `a press takes up to ${spread.p95} ms to arrive (95th percentile), and its limit is ${limit} ms`,
        ],
        'beyond-limit',
      );
    },
  },
];
