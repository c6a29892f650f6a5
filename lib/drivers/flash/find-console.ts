import { setTimeout as delay } from 'node:timers/promises';
import { RackError } from '../../support/errors.js';
import type { AttachedKit, Nrfutil } from './nrfutil.js';

/** USB can take this long to list a kit that has just been powered. */
const ENUMERATION_MS = 5000;
const RETRY_MS = 250;

function kitAmong(kits: AttachedKit[], serial: string): AttachedKit {
  const kit = kits.find((candidate) => candidate.serial === serial);
  if (!kit) {
    throw new RackError(`no kit with serial ${serial} is attached`, {
      code: 'kit-not-found',
      remedy: `Check its cable and power switch. Attached: ${kits.map((other) => other.serial).join(', ') || 'none'}.`,
    });
  }
  return kit;
}

/** The order of ttyACM or COM numbers says nothing; only the debugger's own port number does. */
export function consoleAmong(kits: AttachedKit[], serial: string, vcom: number): string {
  const kit = kitAmong(kits, serial);
  const port = kit.ports.find((candidate) => candidate.vcom === vcom);
  if (port) return port.path;
  const ports = kit.ports.map((other) => `vcom ${other.vcom} at ${other.path}`).join(', ') || 'none';
  throw new RackError(`the kit has no serial port with vcom ${vcom}; its ports: ${ports}`, {
    code: 'port-unavailable',
    remedy: 'Give the kit\'s "console" in boards.json, as a path or as { "vcom": N }.',
  });
}

export const findConsole = (nrfutil: Nrfutil, serial: string, vcom: number): Promise<string> =>
  onceListed(nrfutil, (kits) => consoleAmong(kits, serial, vcom));

export const awaitProbe = (nrfutil: Nrfutil, serial: string): Promise<AttachedKit> =>
  onceListed(nrfutil, (kits) => kitAmong(kits, serial));

async function onceListed<T>(nrfutil: Nrfutil, find: (kits: AttachedKit[]) => T): Promise<T> {
  const deadline = performance.now() + ENUMERATION_MS;
  for (;;) {
    const kits = await nrfutil.list();
    try {
      return find(kits);
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await delay(RETRY_MS);
    }
  }
}
