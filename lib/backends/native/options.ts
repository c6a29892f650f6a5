import type { HciSerialOptions } from '../../drivers/hci-serial.js';
import type { Board } from '../../kit/boards.js';

/** A board whose kits are processes. It has no debugger and no labels, so only its name matters. */
export const processBoard = (name: string): Board => ({ name, family: 'nrf52', vcom: 0, firstLabel: 1 });

export const NATIVE_BOARD: Board = {
  ...processBoard('native_sim'),
  otherNames: ['native_sim/native', 'native_sim/native/64', 'native_sim//64', 'native_sim_64'],
};

/** The placeholders that an emulator's command may contain in braces. */
export const PLACEHOLDERS = ['image', 'hci', 'flash'];

export interface NativeStation {
  name: string;
  backend: 'native';
  board: Board;
  /** An emulator. Without one, the image is the executable. */
  emulator?: { command: string[]; cwd: string };
  /** Real controllers, for the kits and for the hosts. Without them every one is virtual. */
  radios?: { kits: HciSerialOptions[]; hosts: HciSerialOptions[]; shielded: boolean };
}
