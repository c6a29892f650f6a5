import { Trial } from './trial.js';

/** The parts of the device's description that a check can require. */
export type Part =
  'inputButtons' | 'passkey' | 'confirmButton' | 'rejectButton' | 'capsLockLed' | 'previousFirmware' | 'hosts';

export interface Check {
  id: string;
  title: string;
  /** The specification or guideline that requires this behaviour. */
  source: string;
  needs?: Part[];
  run(trial: Trial): Promise<void>;
}

export const HIDS = 'HID Service 1.0';
export const HOGP = 'HID over GATT 1.0';
export const CORE = 'the Core Specification';
export const USERS = "what a device's user expects";
