import { join } from 'node:path';
import { Pty } from '../../../support/pty.js';
import { Chip } from '../chip.js';
import { builtInImage, MODEL_NAMES, writeModelBuild } from '../image.js';
import { lossesFor, seededRandom, unevenly } from '../jitter.js';
import { KITS, type RackAddresses } from '../layout.js';
import { type RackFault, speedOf, type VirtualOptions } from '../options.js';
import { Controller } from '../radio/controller.js';
import type { Air } from '../radio/link-layer.js';
import { hciPort } from './hci-port.js';
import { nrfutil } from './nrfutil.js';
import { serveAsProgram } from './program.js';
import { RelayBoard } from './relay-board.js';
import { Silicon } from './silicon.js';

// Both are reached before a pairing is over.
const PRINTS_BEFORE_UNPLUG = 6;
const SWITCHES_BEFORE_SILENCE = 8;

interface RackParts {
  addresses: RackAddresses;
  close: () => void;
}

/** Starts the kits, the relay board and the host controllers, and writes nrfutil and the models' builds into `folder`. */
export function buildRack(options: VirtualOptions, folder: string): RackParts {
  const random = options.jitter ? seededRandom(options.jitter) : undefined;
  const air: Air = { controllers: new Set(), speed: speedOf(options), loses: lossesFor(random) };

  function writerTo(port: Pty): (bytes: Buffer) => void {
    return random ? unevenly(random, (bytes) => port.write(bytes)) : (bytes) => port.write(bytes);
  }

  /** Counts calls, and says whether the fault has struck: at the last call, or with jitter at a random one. */
  function strikes(fault: RackFault, within: number): () => boolean {
    let left = options.inject.includes(fault) ? Math.ceil((random?.() ?? 1) * within) : Infinity;
    return () => --left <= 0;
  }

  const kits = KITS.map((wiring) => {
    const chip = new Chip(air, { address: wiring.address, firstLabel: options.board.firstLabel });
    const port = new Pty((bytes) => chip.receive(bytes));
    const write = writerTo(port);
    const unplugged = strikes('console-unplugged', PRINTS_BEFORE_UNPLUG);
    chip.on('uart', (text) => {
      write(Buffer.from(text, 'latin1'));
      if (unplugged()) port.close();
    });
    if (options.inject.includes('old-line')) {
      chip.on('boot', () => write(Buffer.from('Pairing completed: C0:DE:00:00:00:09 (random), bonded: 1\r\n')));
    }
    return { ...wiring, chip, port, console: port.path, silicon: new Silicon(chip, options.board.family) };
  });

  const fallsSilent = strikes('relay-silent', SWITCHES_BEFORE_SILENCE);
  let silent = false;
  const relays = new RelayBoard({
    switched(coil, on) {
      silent = fallsSilent();
      for (const kit of kits) {
        if (kit.buttons.includes(coil)) kit.chip.setButton(kit.buttons.indexOf(coil) + 1, on);
        if (coil === kit.reset) kit.silicon.setResetPin(on);
        if (coil === kit.power) kit.silicon.setPower(!on);
      }
    },
    input: (channel) => kits.some(({ chip, leds }) => chip.isLit(leds.indexOf(channel) + 1)),
  });
  const relayPort: Pty = new Pty((bytes) => {
    if (!silent) relays.receive(bytes).forEach(reply);
  });
  const reply = writerTo(relayPort);

  function build(model: (typeof MODEL_NAMES)[number]): string {
    const path = join(folder, `built-in-model-of-${model}`);
    writeModelBuild(path, builtInImage(model, options));
    return path;
  }

  const controllers = [new Controller(air), new Controller(air)] as const;
  return {
    addresses: {
      consoles: Object.fromEntries(kits.map((kit) => [kit.name, kit.console])),
      relay: relayPort.path,
      hci: hciPort(controllers[0]),
      secondHci: hciPort(controllers[1]),
      nrfutil: serveAsProgram(join(folder, 'nrfutil'), (args, cwd) => nrfutil(args, cwd, kits, options)),
      builds: Object.fromEntries(MODEL_NAMES.map((model) => [model, build(model)])),
    },
    close() {
      for (const { chip } of kits) chip.halt();
      for (const controller of controllers) controller.powerOff();
      for (const port of [relayPort, ...kits.map((kit) => kit.port)]) port.close();
    },
  };
}
