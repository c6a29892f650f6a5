import type { HostOptions } from '../../host/habits.js';
import { Host } from '../../host/host.js';
import { hostName, LiveHost } from '../../host/live-host.js';
import { nameOfRadio } from '../../host/radio.js';
import type { Kit } from '../../kit/kit.js';
import { HOST_RADIO, type KitNeed } from '../../rack/allocation.js';
import type { LeasedStation } from '../../rack/leased-station.js';
import { Station } from '../../rack/station.js';
import { HidsCentral } from '../../samples/hids-central.js';
import { HidsKeyboard } from '../../samples/hids-keyboard.js';
import { ROLES } from '../../samples/roles.js';
import { FirmwareError, weightOf } from '../../support/errors.js';
import type { AttemptLog } from '../../verdict/attempt-log.js';
import { judgeAttempt } from '../../verdict/attempt.js';
import { failureOf } from '../../verdict/failure.js';
import { type HidDevice, requestFor } from '../device.js';
import type { PeerName } from './peer.js';
import { perform, type Step } from './steps.js';
import { symptomOf } from './symptom.js';
import { type HidUserOptions, hidUser, type HidUser } from './user.js';

/** What is explored: a device, or else the two HIDS samples. */
export interface Subject {
  device?: HidDevice;
  peers: PeerName[];
}

export interface Episode {
  /** How many steps were begun. */
  steps: number;
  durationMs: number;
  worked: boolean;
  /** The lines and states that the episode reached, each with the number of steps that led there. */
  lines: [line: string, steps: number][];
  moves: [move: string, steps: number][];
  failure?: { symptom: string; problem: string; isCrash: boolean; message: string; timeMs: number };
}

export const needsOf = ({ device, peers }: Subject): KitNeed[] => [
  ...(device ? [requestFor(device)] : [ROLES.central, ROLES.keyboard]),
  ...(peers.includes('host') ? [HOST_RADIO] : []),
];

const withoutValues = (line: string) =>
  line.replace(/(?:\w\w:){5}\w\w|\b(?:0x)?[0-9a-f]*\d[0-9a-f]*\b/gi, '#').slice(0, 200);

async function participantsOf(leased: LeasedStation, { device, peers }: Subject): Promise<HidUserOptions> {
  let hosts = 0;
  async function open(options?: HostOptions): Promise<Host> {
    const radio = await leased.radio({ parkKits: device !== undefined });
    const host = await Host.open(
      new LiveHost(leased.context, nameOfRadio(radio), { title: hostName(++hosts) }),
      radio,
      open,
      options,
    );
    leased.beforeClose(() => host.close());
    return host;
  }
  const station = new Station(leased);
  if (device) return { station, host: await open(), device };
  const host = peers.includes('host') ? await open() : undefined;
  const [central, keyboard] = (await leased.provision([ROLES.central, ROLES.keyboard], { moreMayFollow: false })) as [
    Kit,
    Kit,
  ];
  return { station, host, central: new HidsCentral(central), keyboard: new HidsKeyboard(keyboard) };
}

/** Runs steps from a fresh start. Only a firmware fault is returned as a failure, and any other error is thrown. */
export async function playEpisode(
  leased: LeasedStation,
  subject: Subject,
  steps: Step[],
  log: AttemptLog,
): Promise<Episode> {
  const { timeline } = leased.context;
  const episode: Episode = { steps: 0, durationMs: 0, worked: false, lines: [], moves: [] };
  const readers = leased.kits.map(({ controls }) => timeline.follow(controls.name, 'line'));
  const thrown: { error: unknown; timeMs: number }[] = [];
  const note = (error: unknown) => {
    thrown.push({ error, timeMs: timeline.now() });
    log.fail(failureOf(error));
  };
  let user: HidUser | undefined;
  try {
    user = await hidUser(await participantsOf(leased, subject));
    for (const step of steps) {
      const move = `${user.scene.state}: ${step.join(' ')}`;
      episode.steps++;
      await perform(user, step);
      episode.moves.push([move, episode.steps]);
      for (const { text } of readers.flatMap((read) => read()))
        episode.lines.push([withoutValues(text), episode.steps]);
    }
  } catch (error) {
    note(error);
  }
  await leased.conclude({ passedSoFar: thrown.length === 0, failed: thrown.length > 0 }).catch(note);
  Object.assign(episode, { durationMs: timeline.now(), worked: user?.scene.hasWorked ?? false });
  const { cause } = judgeAttempt({ status: 'passed', expectedToFail: false, failures: log.record.failures });
  const decisive = thrown.find(({ error }) => failureOf(error).problem === cause?.problem) ?? thrown[0];
  if (!decisive) return episode;
  const { error, timeMs } = decisive;
  if (!(error instanceof FirmwareError)) throw error;
  const { problem } = error;
  return {
    ...episode,
    failure: {
      symptom: symptomOf(error),
      problem,
      isCrash: weightOf(error) === 'fatal',
      message: String(error),
      timeMs,
    },
  };
}
