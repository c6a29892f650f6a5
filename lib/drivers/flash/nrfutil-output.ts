import { z } from 'zod';
import { RackError } from '../../support/errors.js';
import { parseJsonLine } from '../../support/text.js';
import { lastLines, type ToolResult } from '../tool.js';

// Drops a field of an unknown shape but keeps its event, which might be the one that reports a failure.
const ifFitting = <T>(field: z.ZodType<T>) => field.optional().catch(undefined);

const taskEnd = z.looseObject({
  type: z.literal('task_end'),
  data: z
    .looseObject({
      result: ifFitting(z.string()),
      message: ifFitting(z.string()),
      error: ifFitting(z.looseObject({ description: z.string() })),
      data: z.unknown().optional(),
    })
    .catch({}),
});

const info = z.looseObject({ type: z.literal('info'), data: z.unknown() });

const taskProgress = z.looseObject({
  type: z.literal('task_progress'),
  data: z.looseObject({
    progress: z.looseObject({ description: z.string(), step: z.number(), amountOfSteps: z.number() }),
  }),
});

type FailureKind = 'protected' | 'unreachable' | 'other';

// prettier-ignore
const KNOWN_FAILURES: [sign: RegExp, kind: FailureKind, remedy: string][] = [
  [/No devices with requested serial/, 'other', "Check the serial number in boards.json, the kit's cable and power switch, and the udev rules."],
  [/No SEGGER J-Link install/, 'other', "Install SEGGER's J-Link software."],
  [/NotAvailableBecauseSecureApProtection/, 'other', 'Secure access port protection is on, and a recovery may not lift it.'],
  [/access port is protected|NotAvailableBecauseProtection|target must be recovered/, 'protected', 'Run `nrfutil device recover`, which erases the kit, or allow that with "recover": true in boards.json.'],
  [/family and target family do not match/, 'other', "The kit's board in boards.json, or the image, is for another chip."],
  [/Failed to open connection/, 'unreachable', 'The debugger or the chip cannot be reached: power-cycle the kit.'],
  [/ADAC_FAILURE/, 'other', "The nRF54H20's secure firmware does not fit this SDK. A person must compare their versions; trying again will not help."],
  [/keyslot\(s\) failed/, 'other', 'The key slot is probably taken: erase the kit, program it, then provision the keys.'],
  [/Subcommand nrfutil-device.* not found/i, 'other', 'Run `nrfutil install device`.'],
  [/No such command .device./, 'other', 'This is the old nrfutil from pip. Install nRF Util 7 or later from Nordic, and run `nrfutil install device`.'],
];

/** nrfutil ran, and did not succeed. */
export class NrfutilFailure extends RackError {
  readonly kind: FailureKind;

  constructor(job: string, reason: string, { stderr }: ToolResult) {
    const known = KNOWN_FAILURES.find(([sign]) => sign.test(reason) || sign.test(stderr));
    super(`${reason} (${job} failed)`, {
      code: known?.[1] === 'protected' ? 'kit-protected' : 'flash-failed',
      remedy: known?.[2],
      evidence: lastLines(stderr),
    });
    this.kind = known?.[1] ?? 'other';
  }
}

/** Ignores a failure that nrfutil reports, but not a hang or a missing tool. */
export function ignoreFailure(error: unknown): undefined {
  if (!(error instanceof NrfutilFailure)) throw error;
}

/** Only `task_end` tells success: progress events always claim it, and the exit status can be 0 after a failure. */
export function judge(job: string, result: ToolResult): unknown {
  const events = result.stdout.split('\n').map(parseJsonLine);
  const ends = events.map((event) => taskEnd.safeParse(event).data?.data).filter((end) => end !== undefined);
  const begun = events.filter((event) => (event as { type?: unknown } | undefined)?.type === 'task_begin').length;
  const failed = ends.find((end) => end.result !== 'success');
  const finished = ends.length > 0 && ends.length >= begun;
  if (!failed && finished && result.exitCode === 0) {
    return ends.at(-1)?.data ?? events.map((event) => info.safeParse(event).data?.data).findLast(Boolean);
  }

  const told = [failed?.message, failed?.error?.description].filter((text): text is string => Boolean(text));
  const stated = told.filter(
    (text, index) => !told.some((other, at) => other.includes(text) && (other !== text || at < index)),
  );
  const fallback = failed
    ? 'the task failed without a reason'
    : result.exitCode === 0
      ? 'nrfutil exited with status 0 but never reported the end of its task'
      : `nrfutil ended with ${result.exitCode === null ? 'a signal' : `status ${result.exitCode}`}`;
  throw new NrfutilFailure(job, stated.join(': ') || reasonIn(result.stderr) || fallback, result);
}

/** nrfutil prints the reason as a list item under a generic headline. */
export function reasonIn(stderr: string): string | undefined {
  return (
    /^\s*[*-] (?:\d+: )?(?:\[Probe\] )?(.+)$/m.exec(stderr)?.[1] ??
    /^(?:Error|ERROR): (.+)$/m.exec(stderr)?.[1] ??
    /^FATAL ERROR: (.+)$/m.exec(stderr)?.[1]
  );
}

export function describeProgress(line: string): string | undefined {
  const progress = taskProgress.safeParse(parseJsonLine(line)).data?.data.progress;
  return progress && `${progress.description} (${progress.step}/${progress.amountOfSteps})`;
}
