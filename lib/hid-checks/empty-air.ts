import type { Backend } from '../backends/backend.js';
import { begins } from '../ble/hci-commands.js';
import { START, type Timeline } from '../timeline/timeline.js';

/** These backends have their own radio medium, with only the devices that the test puts there. */
const SIMULATED: Backend[] = ['babblesim', 'virtual'];

/** Returns a function that says whether only these kits can have advertised so far. */
export function watchForOthers(backend: Backend, timeline: Timeline, kits: string[]): () => boolean {
  let [isEmpty, next] = [SIMULATED.includes(backend), START];
  return () => {
    if (!isEmpty) return false;
    for (const event of timeline.all(next)) {
      const isOther = event.type === 'image' || (event.type === 'hci' && begins('advertising', event.data));
      if (isOther && !kits.includes(event.kit)) isEmpty = false;
    }
    next = timeline.mark();
    return isEmpty;
  };
}
