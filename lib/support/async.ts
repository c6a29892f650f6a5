/** Runs jobs one after another, whether or not earlier ones failed. */
export class Queue {
  #last: Promise<unknown> = Promise.resolve();

  run<T>(job: () => Promise<T>): Promise<T> {
    const result = this.#last.then(job);
    this.#last = result.catch(() => {});
    return result;
  }
}

/** Like `Promise.all`, but nothing is still running when it rejects. */
export async function allFinished<T>(jobs: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(jobs);
  const results: T[] = [];
  for (const job of jobs) results.push(await job);
  return results;
}

/** Runs every step in order, then throws the first failure. */
export async function runEvery(steps: (() => unknown)[]): Promise<void> {
  const failures: unknown[] = [];
  for (const step of steps) {
    try {
      await step();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

/** The promise's value, or undefined once the time is up. */
export async function within<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  // The extra turn of the event loop lets input that is already waiting win over the deadline.
  const expired = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => setImmediate(() => resolve(undefined)), ms);
  });
  try {
    return await Promise.race([promise, expired]);
  } finally {
    clearTimeout(timer);
  }
}
