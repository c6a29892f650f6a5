import { DEFERRAL_MS } from '../zephyr/log-clock.js';
import type { LiveKit } from './live-kit.js';

/**
 * Waits until a deferred log has had time to deliver what was logged so far, or until `isSettled`. It returns at once
 * for a kit that has printed no time stamp.
 */
export async function awaitLateLines({ context, recorder }: LiveKit, isSettled: () => boolean): Promise<void> {
  const [{ timeline }, { logClock }] = [context, recorder];
  if (logClock.mode !== 'stamped' && logClock.mode !== 'deferred') return;
  const end = timeline.now();
  // The log keeps its order, so a line from well after the end shows that nothing earlier is left.
  await timeline.wait(() => isSettled() || logClock.reached > end + DEFERRAL_MS / 2 || undefined, DEFERRAL_MS);
}
