import { H4 } from './h4.js';

/** The legacy and the extended opcode. Each command's first parameter says on or off. */
const SWITCHES = { advertising: [0x200a, 0x2039], scanning: [0x200c, 0x2042] };

/** Whether this packet is a host's command to begin that. */
export function begins(activity: keyof typeof SWITCHES, [kind, low = 0, high = 0, , enable]: Uint8Array): boolean {
  return kind === H4.Command && SWITCHES[activity].includes(low | (high << 8)) && enable === 1;
}
