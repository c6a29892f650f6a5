import type { EventOf, Mark } from '../timeline/events.js';
import { START, Timeline } from '../timeline/timeline.js';

/** A stretch in which a firmware, by design, leaves out lines that it otherwise prints. */
export interface BlindSpot {
  begins: RegExp;
  ends: RegExp;
  text: string;
  remedy: string;
}

/** What a sample's page object knows of its console. */
export interface SampleTraits {
  blindSpot?: BlindSpot;
  newestSdk?: string;
  /** A line that shows a connection. */
  linkLine?: RegExp;
  /** For a central: a line that gives the address that it has connected to, and one that shows a report from there. */
  peerLine?: RegExp;
  reportLine?: RegExp;
}

/** The first blind spot that extends past `since`, as a gap in the output. */
export function blindSpotSince(
  timeline: Timeline,
  kit: string,
  { begins, ends, text, remedy }: BlindSpot,
  since: Mark,
): EventOf<'gap'> | undefined {
  let open: EventOf<'line'> | undefined;
  let found: typeof open;
  const read = (line: EventOf<'line'>) => {
    if (begins.test(line.text)) open ??= line;
    else if (ends.test(line.text)) [found, open] = [found ?? (line.seq >= since.seq ? open : undefined), undefined];
  };
  timeline.visit(kit, 'line', START, read, (lines) => begins.test(lines) || ends.test(lines))();
  const start = found ?? open;
  return start && { type: 'gap', kit, seq: start.seq, time: start.time, text, remedy };
}

/** SDK 2.5 and 2.6 may print Zephyr's version under their own name, which then ends in "-ncs". */
const SDK_VERSION = /nRF Connect SDK v(\d+)\.(\d+)\.(\d+)(?!\d|-ncs)/;

/** A hint for a wait that times out on a newer SDK, which may only have reworded the line. */
export function newerSdkRemark(bootLines: string[], newestSdk: string): string | undefined {
  const [major = 0, minor = 0, patch = 0] = bootLines.flatMap(
    (line) => SDK_VERSION.exec(line)?.slice(1).map(Number) ?? [],
  );
  const [knownMajor = 0, knownMinor = 0] = newestSdk.split('.').map(Number);
  // Patch 99 marks the development version of the next release.
  if ((major - knownMajor || minor + Number(patch === 99) - knownMinor) <= 0) return undefined;
  return `This is SDK ${major}.${minor}.${patch}, and hilwright knows the samples' lines up to ${newestSdk}: one may have been reworded.`;
}
