import { writeFileSync } from 'node:fs';

/** Adds up the time in actions and assertions, which wait for a kit or a tool. */
export default class WaitingReporter {
  #ms = 0;

  printsToStdio() {
    return false;
  }

  onStepEnd(_test, _result, step) {
    const waits = (one) => one.category === 'test.step' || one.category === 'expect';
    for (let parent = step.parent; parent; parent = parent.parent) if (waits(parent)) return;
    if (waits(step) && step.title !== 'take a station') this.#ms += step.duration;
  }

  onEnd() {
    writeFileSync(process.env.WAITING_FILE, String(this.#ms));
  }
}
