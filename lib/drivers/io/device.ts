import type { Input, Output } from '../../kit/ports.js';

/** A relay board or a GPIO chip. Channels are numbered as the device numbers them. */
export interface IoDevice {
  /** An inverted output is active when its relay is off or its line is low. */
  output(channel: number, inverted: boolean): Output;
  /** Missing on devices without inputs. */
  input?(channel: number): Input;
  /** Stops talking to the device, and leaves its outputs as they are. */
  close(): Promise<void>;
}

export interface IoContext {
  /** Reports a fault that occurs while no driver call is in progress. */
  onFault(error: unknown): void;
  /** How long to wait for a port that is missing or locked. */
  patienceMs?: number;
}
