export type Level = 'error' | 'warning' | 'info' | 'debug';

/** A console line, without what the log and the terminal put before it. */
export interface LogLine {
  message: string;
  level?: Level;
  module?: string;
  uptimeMs?: number;
}

const LEVELS: Record<string, Level> = { e: 'error', w: 'warning', i: 'info', d: 'debug' };

/** The log's time stamp, in clock or Linux format. A count of ticks has no known unit. */
const UPTIME = /\[(?:(\d{2,4}):(\d\d):(\d\d)\.(\d{3}),\d{3}| *(\d{1,9}\.\d{6}))\]/;
const FULL = /<(err|wrn|inf|dbg)> ?(?:\[[^\]]{1,40}\] )?(?:([\w.-]{1,80}): ?)?/;
/** Before Zephyr 1.14, and TF-M. */
const BRACKETED = /^(?:\[([\w/-]{1,40})\] )?\[(ERR|WRN|INF|DBG)\] ?/;
const MINIMAL = /^([EWID]): /;

/** What RTT viewers, terminals, mail, BabbleSim, Twister and the shell put before a line. */
const TERMINAL = new RegExp(
  `^(?:${[
    String.raw`\s+`,
    String.raw`\d{0,2}>`,
    String.raw`\[[\d :.,/T-]{6,40}\]`,
    String.raw`(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:[.,]\d+)?Z?(?: ->)?(?=\s)`,
    String.raw`d_\d+: @[\d:.]+`,
    String.raw`DEBUG +- DEVICE:`,
    String.raw`\w+:~\$`,
  ].join('|')})`,
);

export function withoutPrefixes(text: string): string {
  for (let found; (found = TERMINAL.exec(text));) text = text.slice(found[0].length);
  return text.trimEnd();
}

function uptimeIn(text: string): number | undefined {
  const found = UPTIME.exec(text);
  if (!found) return undefined;
  const { 1: hours, 2: minutes, 3: seconds, 4: ms, 5: plain } = found;
  if (plain) return Number(plain) * 1000;
  return ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000 + Number(ms);
}

/** The time stamp with which a line begins, in milliseconds. */
export function leadingUptime(text: string): number | undefined {
  return text.startsWith('[') ? uptimeIn(text.slice(0, text.indexOf(']') + 1)) : undefined;
}

export function parseLogLine(text: string): LogLine {
  const uptimeMs = uptimeIn(text);
  // A web form drops the escape character of a colour, and leaves the rest.
  const line = withoutPrefixes(text.replace(/[\ufffd␛]?\[[01](?:;3\d)?m/g, ''));
  const parsed = (found: RegExpExecArray, level = '', module?: string): LogLine => ({
    message: line.slice(found.index + found[0].length).trim(),
    level: LEVELS[level.charAt(0).toLowerCase()],
    module,
    uptimeMs,
  });
  const [full, bracketed, minimal] = [FULL, BRACKETED, MINIMAL].map((format) => format.exec(line));
  if (full) return parsed(full, full[1], full[2]);
  if (bracketed) return parsed(bracketed, bracketed[2], bracketed[1]);
  return minimal ? parsed(minimal, minimal[1]) : { message: line, uptimeMs };
}
