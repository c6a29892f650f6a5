import type { Logged } from './decode.js';

/** Judged by the last boot that names a version. Undefined if none does, or it is between two known versions. */
export function hasKeyRejectedError({ sdk, zephyr }: Partial<Logged<'boot'>> = {}): boolean | undefined {
  const [major, minor = 0, patch = 0] =
    /(\d+)\.(\d+)\.(\d+)/
      .exec(zephyr ?? sdk ?? '')
      ?.slice(1)
      .map(Number) ?? [];
  if (major === undefined) return undefined;
  // The error was added between Zephyr 2.7 and 3.0. No SDK before 2.5 prints its own version.
  if (!zephyr || major >= 3) return true;
  return major === 2 && minor === 7 && patch === 99 ? undefined : false;
}
