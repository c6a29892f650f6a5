import type { IoContext, IoDevice } from './device.js';
import { type GpiodOptions, openGpiod } from './gpiod.js';
import { type ModbusOptions, openModbus } from './modbus.js';

export type IoConfig = ({ driver: 'modbus' } & ModbusOptions) | ({ driver: 'gpiod' } & GpiodOptions);

interface Traits {
  firstChannel: number;
  lastChannel: number;
  hasInputs: boolean;
  /** Whether input 3 and output 3 are one and the same pin. */
  sharedPins: boolean;
}

export const IO_TRAITS: Record<IoConfig['driver'], Traits> = {
  // From 255 up, addresses are commands to some boards, such as "all relays".
  modbus: { firstChannel: 0, lastChannel: 254, hasInputs: true, sharedPins: false },
  gpiod: { firstChannel: 0, lastChannel: 65_535, hasInputs: true, sharedPins: true },
};

export function openIo(config: IoConfig, context: IoContext): Promise<IoDevice> {
  switch (config.driver) {
    case 'modbus':
      return openModbus(config, context);
    case 'gpiod':
      return openGpiod(config, context);
  }
}

/** The same for two entries of boards.json that mean one physical device. */
export function ioIdentity(config: IoConfig): string {
  switch (config.driver) {
    case 'modbus':
      return `${config.port} unit ${config.unit}`;
    case 'gpiod':
      return `gpio ${config.chip}`;
  }
}
