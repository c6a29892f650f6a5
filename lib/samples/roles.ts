import { CENTRAL_TRAITS } from './central-hids-lines.js';
import { KEYBOARD_CONNECTED } from './hids-keyboard-lines.js';

/** The latest SDK version whose log lines the tables cover. */
export const NEWEST_SDK = '3.4';

/** The kit that each sample's fixture asks for. A failed start counts as ready, so that the test gets to see it. */
export const ROLES = {
  central: {
    firmware: 'central_hids',
    buttons: [1, 2, 3],
    leds: [],
    ready: /Scanning (successfully started|failed)|Bluetooth init failed/,
    bootsLast: true,
    ...CENTRAL_TRAITS,
  },
  keyboard: {
    firmware: 'peripheral_hids_keyboard',
    buttons: [1, 2, 4],
    leds: [1, 2, 3],
    ready: /Advertising (successfully started|failed)|NFC configuration done|Bluetooth init failed/,
    linkLine: KEYBOARD_CONNECTED,
  },
  mouse: {
    firmware: 'peripheral_hids_mouse',
    buttons: [1, 2, 3, 4],
    leds: [],
    ready: /Regular advertising started|Direct advertising to|[Aa]dvertising failed|Bluetooth init failed/,
    linkLine: KEYBOARD_CONNECTED,
  },
  uartCentral: {
    firmware: 'central_uart',
    buttons: [],
    leds: [],
    ready: /Starting Bluetooth Central UART/,
    bootsLast: true,
  },
  uartPeripheral: { firmware: 'peripheral_uart', buttons: [], leds: [1, 2], ready: /Starting Nordic UART service/ },
  shell: { firmware: 'bt_shell', buttons: [], leds: [], ready: /Before any Bluetooth commands/ },
};

export type Role = keyof typeof ROLES;

/** Adds a sample's boot rules to a request, also when it comes through `station.kit()`. */
export function withSampleRules<Request extends { firmware: string }>(request: Request): Request {
  const rules = Object.values(ROLES).find(({ firmware }) => firmware === request.firmware);
  return { ...(rules && { ...rules, newestSdk: NEWEST_SDK }), ...request };
}
