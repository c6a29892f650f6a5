/** How an error begins in the minimal and in the full log format. */
const ERROR = String.raw`(?:\bE: |<err> [\w.]+: )`;

const CRASH_LINES = [
  // kernel/fatal.c, and the SDK's lib/fatal_error
  '>>> ZEPHYR FATAL ERROR',
  String.raw`${ERROR}(?:Halting|Resetting) system\s*$`,
  // Zephyr before 2.0
  'Fatal fault in (?:thread|ISR|essential thread)',
  // __assert.h, and the C library
  'ASSERTION FAIL',
  String.raw`^abort\(\)\s*$`,
  // arch/arm, arch/riscv and arch/posix
  String.raw`\*{5} (?:HARD|MPU|BUS|USAGE|SECURE) FAULT \*{5}`,
  String.raw`\*{5} Reserved Exception`,
  String.raw`\*{5} Spurious interrupt`,
  'Faulting instruction address',
  String.raw`\bmcause: \d+, [A-Za-z]`,
  'Exiting due to fatal error',
  // The undefined-behaviour sanitizer, which lets the program run on
  String.raw`\.(?:[ch]|[ch]pp|cc):\d+:\d+: runtime error: `,
  // TF-M
  'FATAL ERROR: (?:HardFault|MemManage|BusFault|UsageFault|SecureFault|Reserved|Platform|Unknown)',
  'Platform Exception:',
  String.raw`Oops\.\.\. \w+ fault`,
  'Here is some context for the exception',
  // The SDK's radio libraries
  '(?:SoftDevice Controller|MPSL) ASSERT',
  'Modem has crashed, reason',
  // A hardware watchdog prints nothing, and shows as a reboot.
  String.raw`Task watchdog channel \d+ callback`,
  // Without the level this is the shell, printing a stored dump.
  `${ERROR}#CD:BEGIN#`,
];

export const CRASH = new RegExp(CRASH_LINES.join('|'), 'm');

/** What the log puts before a message, in the full and in the minimal format. */
export const LOG_PREFIX = /^.*?<(?:err|wrn|inf|dbg)> [\w.]+: |^[EWID]: /;

/** The log's backends and the shell word it differently. */
export const DROPPED = /--- (\d+) messages dropped ---|messages dropped: *(\d+)/;

/** The program counter or return address in a line of a dump, Zephyr's or TF-M's. */
export function codeAddressIn(text: string): { address: string; isCaller: boolean } | undefined {
  const [, register, address] =
    /(r15\/pc\)|r14\/lr|\bmepc|^\s*PC|^\s*LR): +(?:0x)?([0-9a-f]{1,16})\b/i.exec(text) ?? [];
  return register && address ? { address: `0x${address}`, isCaller: /lr$/i.test(register) } : undefined;
}
