import type { EventOf, Mark } from '../../timeline/events.js';
import { START } from '../../timeline/timeline.js';
import type { LiveKit } from '../live-kit.js';
import type { Air } from './air.js';

const latestOf = (...marks: (Mark | undefined)[]): Mark =>
  marks.reduce<Mark>((latest, mark) => (mark && mark.seq >= latest.seq ? mark : latest), START);

/**
 * The mark after which the kit must show a sign of life. A boot answers its reset, and output after the banner answers
 * the first boot. Neither covers a later negated matcher, as the firmware may have hung once it was ready.
 */
export function lastActionOn(live: LiveKit, air: Air): Mark {
  const { lastInput, lastAbsence, lastStart } = live;
  const ready = lastAbsence && lastAbsence.seq >= lastStart.ready.seq ? lastStart.ready : undefined;
  return latestOf(lastStart.asked, ready, lastInput, air.toldTo(live));
}

/** Whether anything since this mark shows that the kit's firmware still ran. */
export const showedLife = (live: LiveKit, since: Mark, air: Air): boolean =>
  (live.lastLedEdge?.seq ?? -1) >= since.seq ||
  printed(live, since) ||
  live.context.timeline.some(live.controls.name, 'hci', since, ({ direction }) => direction === 'sent') ||
  (air.heardFrom(live)?.seq ?? -1) >= since.seq ||
  live.neighbours.some((other) => reported(live, other, since, air) || relayed(live, other, since));

/** The lines that the test has written to this kit, of which the last may be unfinished. */
const linesWrittenTo = ({ context, controls }: LiveKit, since = START) =>
  Buffer.concat(
    context.timeline
      .follow(controls.name, 'write', since)()
      .map(({ data }) => data),
  )
    .toString()
    .split(/[\r\n]+/)
    .filter(Boolean);

function printed(live: LiveKit, since: Mark): boolean {
  const { timeline } = live.context;
  const { name } = live.controls;
  let hasLines = false;
  const isNews = (line: EventOf<'line'>) => {
    hasLines = true;
    const { prompts } = live.recorder.life;
    // A shell echoes a command before it runs it, and draws its prompt again behind any late line.
    if (!line.unfinished && prompts.isEcho(line.text)) return false;
    if (prompts.endsWithPrompt(line.text) && !timeline.some(name, 'write', since, () => true)) return false;
    return live.visibleFrom(line, since) < line.text.length;
  };
  return timeline.some(name, 'line', since, isNews) || (!hasLines && timeline.some(name, 'bytes', since, () => true));
}

/** A keyboard does not log its keys, so its central's log of them is its sign of life. */
function reported(live: LiveKit, central: LiveKit, since: Mark, air: Air): boolean {
  const { reportLine } = central.sample;
  if (!reportLine || peerOf(central, air) !== live) return false;
  return live.context.timeline.some(central.controls.name, 'line', since, ({ text }) => reportLine.test(text));
}

/** The kit that a central last connected to, where that is known. */
export function peerOf(central: LiveKit, air: Air): LiveKit | undefined {
  const { peerLine } = central.sample;
  const address = central
    .lines()
    .flatMap(({ text }) => peerLine?.exec(text)?.[1] ?? [])
    .at(-1);
  return address === undefined ? undefined : air.ownerOf(address.toUpperCase(), central);
}

/** A UART bridge does not log its input, so that data coming out of another kit is its sign of life. */
function relayed(live: LiveKit, other: LiveKit, since: Mark): boolean {
  const given = linesWrittenTo(live).at(-1);
  if (given === undefined || linesWrittenTo(other, since).includes(given)) return false;
  return live.context.timeline.some(other.controls.name, 'line', since, ({ text }) => text === given);
}
