import type { Spread } from '../support/spread.js';
import type { StoredEvidence } from './evidence.js';

export interface Comparison {
  with: string;
  /**
   * Tests that fail or are flaky now, and were not before. `before` is absent if the earlier release lacked the test.
   */
  newFailures: { test: string; pair: string; reason?: string; before?: string }[];
  latency: { pair: string; backend: string; measure: string; before?: Spread; now?: Spread }[];
}

const fails = ({ verdict, reason }: { verdict: string; reason?: string }) =>
  verdict === 'failed' || Boolean(reason?.startsWith('flaky'));

const standingsOf = ({ matrix }: StoredEvidence) =>
  new Map(matrix.flatMap(({ pair, tests }) => tests.map((one) => [`${pair} ${one.test}`, { pair, ...one }] as const)));

export function compare(name: string, earlier: StoredEvidence, current: StoredEvidence): Comparison {
  const then = standingsOf(earlier);
  const newFailures = [...standingsOf(current)].flatMap(([key, { test, pair, ...now }]) => {
    const before = then.get(key);
    return fails(now) && !(before && fails(before))
      ? [{ test, pair, reason: now.reason, before: before?.verdict }]
      : [];
  });
  const latency = new Map<string, Comparison['latency'][number]>();
  for (const [when, evidence] of [
    ['now', current],
    ['before', earlier],
  ] as const) {
    for (const { spread, ...what } of evidence.latency) {
      const key = `${what.pair} ${what.backend} ${what.measure}`;
      latency.set(key, { ...what, ...latency.get(key), [when]: spread });
    }
  }
  return { with: name, newFailures, latency: [...latency.values()] };
}
