import type { IoContext, IoDevice } from './device.js';
import { type GpiodOptions, openGpiod } from './gpiod.js';
import { type LcusOptions, openLcus } from './lcus.js';
import { type ModbusOptions, openModbus } from './modbus.js';
import { type NumatoOptions, openNumato } from './numato.js';
import { openUhubctl, type UhubctlOptions } from './uhubctl.js';
import { openUsbrelay, type UsbrelayOptions } from './usbrelay.js';

interface Options {
  modbus: ModbusOptions;
  gpiod: GpiodOptions;
  lcus: LcusOptions;
  numato: NumatoOptions;
  usbrelay: UsbrelayOptions;
  uhubctl: UhubctlOptions;
}

export type IoConfig<Name extends keyof Options = keyof Options> = {
  [One in Name]: { driver: One } & Options[One];
}[Name];

interface Driver<Config> {
  open(config: Config, context: IoContext): Promise<IoDevice>;
  /** The same for two entries of boards.json that mean one physical device. */
  identity(config: Config): string;
  channels: [first: number, last: number];
  /** Whether it has inputs, and if so whether input 3 and output 3 are one pin. */
  inputs: 'none' | 'separate' | 'same pins';
}

export const IO_DRIVERS: { [Name in keyof Options]: Driver<Options[Name]> } = {
  // From 255 up, addresses are commands to some boards, such as "all relays".
  modbus: {
    open: openModbus,
    identity: ({ port, unit }) => `${port} unit ${unit}`,
    channels: [0, 254],
    inputs: 'separate',
  },
  gpiod: { open: openGpiod, identity: ({ chip }) => `gpio ${chip}`, channels: [0, 65_535], inputs: 'same pins' },
  lcus: { open: openLcus, identity: ({ port }) => port, channels: [1, 16], inputs: 'none' },
  numato: { open: openNumato, identity: ({ port }) => port, channels: [0, 31], inputs: 'separate' },
  // Channel 0 would rewrite the board's id, and 9 means all relays.
  usbrelay: { open: openUsbrelay, identity: ({ id }) => `usbrelay ${id}`, channels: [1, 8], inputs: 'none' },
  uhubctl: { open: openUhubctl, identity: ({ location }) => `hub ${location}`, channels: [1, 14], inputs: 'none' },
};

export const openIo = <Name extends keyof Options>(config: IoConfig<Name>, context: IoContext): Promise<IoDevice> =>
  IO_DRIVERS[config.driver].open(config, context);

export const ioIdentity = <Name extends keyof Options>(config: IoConfig<Name>): string =>
  IO_DRIVERS[config.driver].identity(config);
