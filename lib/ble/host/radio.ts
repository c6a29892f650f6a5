import type { AdvertisingReport } from '../h4.js';
import type { HciBinding } from './hci-binding.js';
import type { Noble } from './noble.js';

/** A radio that is on, behind noble's API. */
export interface OpenRadio {
  noble: Noble;
  /** With our binding: what noble's API has no words for. */
  hci?: HciBinding;
  /** Every packet that a scan hears. The result ends that. */
  listen(listener: (report: AdvertisingReport) => void): () => void;
  /** Takes the radio off the air. */
  close(): Promise<void>;
}

export const START_TIMEOUT_MS = 5000;

/** Begins the message of a radio that cannot be opened. */
export const NO_RADIO = 'the host radio did not start';
