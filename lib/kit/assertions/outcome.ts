import type { Mark } from '../../timeline/events.js';

/** What an assertion is asked to do. */
export interface AssertionRequest {
  since: Mark;
  negated: boolean;
  /** How long to wait or, when negated, to watch. */
  timeoutMs: number;
}

/** The assertion's result, with text for the failure message. */
export interface Outcome {
  /** Whether the assertion as written, `not` included, is satisfied. */
  satisfied: boolean;
  expected: string;
  received: string;
  notes?: string[];
}
