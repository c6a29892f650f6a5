import { KEYBOARD_CONNECTED } from './hids-keyboard-lines.js';

/** The kit that each sample's fixture asks for. */
export const ROLES = {
  central: { firmware: 'central_hids', buttons: [1, 2, 3], leds: [], bootsLast: true },
  keyboard: { firmware: 'peripheral_hids_keyboard', buttons: [1, 2, 4], leds: [1, 2, 3], linkLine: KEYBOARD_CONNECTED },
};

export type Role = keyof typeof ROLES;
