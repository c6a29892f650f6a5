import { z } from 'zod';
import { DEFAULT_BUTTONS, DEFAULT_LEDS, PIN } from '../../backends/babblesim/options.js';
import { NATIVE_BOARD } from '../../backends/native/options.js';
import { DEFECTS } from '../../backends/virtual/defects/catalogue.js';
import { RACK_FAULTS, SDK_VERSION } from '../../backends/virtual/options.js';
import { FAMILIES } from '../../kit/boards.js';
import { suggest } from '../../support/text.js';

function object<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? issue.keys.map((key) => `unknown key "${key}". ${suggest(key, Object.keys(shape))}`).join(' ')
        : undefined,
  });
}

// Names and paths are printed to terminals, which would obey control characters.
const text = z
  .string()
  .trim()
  .min(1)
  .refine((value) => !/\p{Cc}/u.test(value), 'holds a control character');
const count = z.int().positive();
const baudRate = (standard: number) => count.default(standard);
const serialPort = text.describe('The serial port; prefer a stable name under /dev/serial/.');

const ioDevice = z.discriminatedUnion('driver', [
  object({
    driver: z.literal('modbus'),
    port: serialPort,
    baudRate: baudRate(9600),
    unit: z.int().min(1).max(247).default(1),
  }),
  object({ driver: z.literal('lcus'), port: serialPort, baudRate: baudRate(9600) }),
  object({ driver: z.literal('numato'), port: serialPort }),
  object({
    driver: z.literal('usbrelay'),
    id: text.regex(
      /^(\w{1,5}|\/dev\/\S+)$/,
      'an id as `usbrelay` lists it, such as "ABCDE", or a path such as "/dev/hidraw1"',
    ),
  }),
  object({
    driver: z.literal('uhubctl'),
    location: text.regex(/^\d[\d.-]*$/, 'a hub as `uhubctl` lists it, such as "1-1.4"'),
  }),
  object({
    driver: z.literal('gpiod'),
    chip: text.describe("The chip's label, which gpiodetect shows in brackets, or its device's name or path."),
    bias: z.enum(['pull-up', 'pull-down', 'disabled']).optional().describe('The pull resistor of input lines.'),
    drive: z.enum(['open-drain', 'open-source']).optional().describe('How output lines are driven.'),
  }),
]);

export const LINE = /^(!?)\s*([^:!]+?)\s*:\s*(\d+)$/;
const line = text.regex(LINE, 'a line is "device:channel", such as "relay:0", with "!" in front to invert it');

const command = z.union([text, z.array(text).min(1)]).describe('The program, or a list of it and its first arguments.');

const consoleOptions = object({
  port: text.optional(),
  vcom: z.int().min(0).optional(),
  baudRate: count.optional(),
  command: command
    .optional()
    .describe('A program whose standard input and output are the console. {serial} and {elf} are filled in.'),
  usesProbe: z
    .boolean()
    .optional()
    .describe('Set to false if the command needs no debug probe. It then keeps running during a flash or a reset.'),
});

const kit = object({
  board: text.describe('The Zephyr board target, such as nrf52840dk/nrf52840.'),
  serial: z
    .union([text.regex(/^\d+$/, 'a serial number has only digits'), count])
    .describe("The debugger's serial number."),
  console: z
    .union([text, consoleOptions])
    .optional()
    .describe(
      'The serial port, tcp://HOST:PORT, rfc2217://HOST:PORT or a command. Found from the serial number and the board when left out.',
    ),
  buttons: z
    .array(line.nullable())
    .default([])
    .describe('Outputs for the first to the fourth button; null is not wired.'),
  leds: z.array(line.nullable()).default([]).describe('Inputs for the first to the fourth LED; null is not wired.'),
  reset: line.nullish().describe('An output that holds the kit in reset while active.'),
  power: line.nullish().describe("An output that cuts the kit's power while active."),
  recover: z.boolean().default(false).describe('Whether a protected kit may be recovered, which erases all of it.'),
});

const timeoutMs = count.default(120_000).describe('The time limit of one call of the tool.');

const flasher = z.discriminatedUnion('driver', [
  object({ driver: z.literal('nrfutil').optional(), command: command.default('nrfutil'), timeoutMs }),
  object({
    driver: z.literal('west'),
    command: command.default('west'),
    timeoutMs,
    workspace: text.optional().describe('The folder that west runs in.'),
    runner: text.default('nrfutil'),
    nrfutil: command
      .default('nrfutil')
      .describe('The nrfutil command, used for what west cannot do: resets, checks and finding consoles.'),
  }),
]);

const shielded = z
  .boolean()
  .default(false)
  .describe('The station is out of radio range of every other station, so it can run at the same time as they do.');

const hciPort = {
  port: serialPort,
  baudRate: baudRate(1_000_000),
  flowControl: z.boolean().default(true).describe('Use RTS/CTS hardware flow control.'),
};

const host = z
  .discriminatedUnion('driver', [
    object({ driver: z.literal('hci'), ...hciPort }),
    object({ driver: z.literal('noble'), adapter: z.int().min(0).default(0).describe('The N of hciN, on Linux.') }),
  ])
  .describe("The radio of the host fixture: a device that runs Zephyr's hci_uart, or the computer's own adapter.");

const hardwareStation = object({
  backend: z.literal('hardware').optional(),
  shielded,
  host: z
    .union([host, z.array(host).describe('The first is the host fixture, and the others are for host.another().')])
    .optional(),
  flasher: flasher.prefault({}),
  io: z.record(text, ioDevice).default({}),
  kits: z.record(text, kit).refine((kits) => Object.keys(kits).length > 0, 'a station needs at least one kit'),
});

const virtualStation = object({
  backend: z.literal('virtual'),
  shielded,
  parallel: z
    .boolean()
    .default(false)
    .describe('Give every worker its own virtual rack, with no lease and no health record.'),
  sdk: text
    .regex(SDK_VERSION, 'an SDK version from "1.9" to "3.x", such as "2.9"')
    .default('3.1')
    .describe('The SDK version whose log lines the models print.'),
  board: text.default('nrf52840dk/nrf52840'),
  nfc: z
    .boolean()
    .default(true)
    .describe('The keyboard advertises only after its fourth button is pressed, as the stock NFC build does.'),
  timing: z
    .enum(['quick', 'recorded', 'simulated'])
    .default('quick')
    .describe('"simulated" runs the models in the test\'s own process, with no real waiting and no drivers.'),
  jitter: count
    .optional()
    .describe('A seed for uneven output, lost radio packets, and the moment of an injected fault.'),
  inject: z
    .array(z.enum([...DEFECTS, ...RACK_FAULTS]))
    .default([])
    .describe('Firmware defects and rack faults to plant.'),
}).refine(({ timing, inject }) => timing !== 'simulated' || !RACK_FAULTS.some((fault) => inject.includes(fault)), {
  path: ['inject'],
  error: 'with "timing": "simulated" there is no rack that could have a fault',
});

const pins = z
  .array(text.regex(PIN, 'a pin such as "P0.11", with "!" in front if it is active low').nullable())
  .refine((list) => new Set(list.filter(Boolean)).size === list.filter(Boolean).length, 'a pin is used twice');

const babblesimStation = object({
  backend: z.literal('babblesim'),
  buttons: pins.default(DEFAULT_BUTTONS),
  leds: pins.default(DEFAULT_LEDS),
  pace: z
    .enum(['lock-step', 'real-time'])
    .default('lock-step')
    .describe('Lock-step runs at full speed while a test waits for its kits, and in real time otherwise.'),
  kits: count.default(16).describe('How many kits one test may use.'),
  boots: count.max(400).default(32).describe('How many boots one test may use, counted over all its kits.'),
  seed: count.default(1).describe('The random seed, which determines addresses and passkeys.'),
});

const controller = object({ driver: z.literal('hci').optional(), ...hciPort });
const controllers = z.union([controller, z.array(controller).min(1)]).optional();

const nativeStation = object({
  backend: z.literal('native'),
  board: text
    .default(NATIVE_BOARD.name)
    .describe('The board name under which "firmware" lists the images for this station.'),
  command: z
    .array(text)
    .min(1)
    .optional()
    .describe('An emulator, with the console on its standard streams. {image}, {hci} and {flash} are filled in.'),
  hci: controllers.describe('A real controller for each kit, in place of the virtual ones.'),
  host: controllers.describe('With "hci": a real controller for each host.'),
  shielded,
});

const board = object({
  family: z.enum(FAMILIES),
  vcom: z.int().min(0).default(0).describe("Which of the debugger's serial ports is the console."),
  firstLabel: z.int().min(0).default(1).describe('The number printed beside the first button and LED.'),
});

const etcdUrl = text.regex(
  /^https?:\/\/[^/@\s]+\/?$/,
  'a URL such as "https://etcd.example:2379"; credentials come from the environment',
);

export const boardsSchema = object({
  $schema: z.string().optional(),
  version: z.literal(1, 'this release reads version 1'),
  firmware: z
    .record(text, z.union([text, z.record(text, text)]))
    .default({})
    .describe('A hex file, a build folder or an executable for each firmware: one for all boards, or one by board.'),
  boards: z.record(text, board).default({}).describe('Boards of your own.'),
  leases: object({
    etcd: z
      .union([etcdUrl, z.array(etcdUrl).min(1)])
      .optional()
      .describe('Share the rack between hosts through these etcd endpoints.'),
    prefix: text
      .default('hilwright/')
      .describe('The prefix of the keys in etcd. Racks with different prefixes do not lock each other out.'),
    ttlMs: z.int().min(2000).default(10_000).describe('How long an etcd lease lasts after its holder has died.'),
    waitMs: count.default(600_000).describe('How long a test waits for a free station.'),
  }).prefault({}),
  stations: z
    .record(text, z.discriminatedUnion('backend', [hardwareStation, virtualStation, babblesimStation, nativeStation]))
    .refine((stations) => Object.keys(stations).length > 0, 'list at least one station'),
});

export type BoardsFile = z.output<typeof boardsSchema>;
export type HardwareEntry = z.output<typeof hardwareStation>;
export type NativeEntry = z.output<typeof nativeStation>;
export type KitEntry = z.output<typeof kit>;

export const boardsJsonSchema = (): object => ({
  title: 'hilwright boards.json',
  allowComments: true,
  allowTrailingCommas: true,
  ...z.toJSONSchema(boardsSchema, { io: 'input', target: 'draft-7' }),
});
