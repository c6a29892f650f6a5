import type { EventOf, TimelineEvent } from './events.js';

export const seconds = (ms: number): string => `${(ms / 1000).toFixed(3)} s`;

export const describeGap = ({ time, text }: EventOf<'gap'>): string => `Output is missing at ${seconds(time)}: ${text}`;

const REASONS = { 'before-boot': 'before the boot banner', 'set-aside': 'set aside by a page object' };

function describe(event: TimelineEvent, plain: boolean): string | undefined {
  switch (event.type) {
    case 'bytes':
    case 'hci':
      return undefined;
    case 'notification':
      return `notification on ${event.source}: ${Buffer.from(event.data).toString('hex')}`;
    case 'radio':
      return event.text;
    case 'line': {
      const remark = event.disregarded ? REASONS[event.disregarded] : event.unfinished && 'no line ending yet';
      return `| ${event.text}${remark && !plain ? `   (${remark})` : ''}`;
    }
    case 'write':
      return `write ${JSON.stringify(new TextDecoder().decode(event.data))}`;
    case 'button':
      return `button ${event.button} ${event.pressed ? 'down' : 'up'}`;
    case 'led':
      return `LED ${event.led} ${event.lit ? 'lit' : 'dark'}`;
    case 'miss':
      return `${event.matcher} failed${event.led ? ` on LED ${event.led}` : ''}`;
    case 'power':
      return `power ${event.on ? 'on' : 'off'}`;
    case 'image':
      return `image ${event.firmware}, sha256 ${event.sha256}`;
    case 'fault':
      return `fault (${event.party}): ${event.text}`;
    case 'gap':
    case 'flash':
    case 'stderr':
    case 'crash':
      return `${event.type}: ${event.text}`;
    case 'reset':
    case 'boot':
      return event.type;
  }
}

/**
 * One line per event, for people. `kitWidth` adds a column for the kit, and `plain` omits what matters only to
 * assertions.
 */
export function formatEvents(events: readonly TimelineEvent[], { kitWidth = 0, plain = false } = {}): string {
  return events
    .flatMap((event) => {
      const text = describe(event, plain);
      const kit = kitWidth > 0 ? `${event.kit.padEnd(kitWidth)}  ` : '';
      return text === undefined ? [] : [`${seconds(event.time).padStart(10)}  ${kit}${text}`];
    })
    .join('\n');
}
