import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { RackError } from '../../support/errors.js';
import { packageFile } from '../../support/package-files.js';
import { NEEDS_TERMINALS } from '../../support/platform.js';
import type { RackAddresses } from './layout.js';
import type { VirtualOptions } from './options.js';

interface RunningRack extends RackAddresses {
  stopped: Promise<unknown>;
  stop(): Promise<void>;
}

/** Starts a virtual rack as a process of its own. It ends when this process does, however that happens. */
export async function startVirtualRack(options: VirtualOptions): Promise<RunningRack> {
  if (process.platform === 'win32')
    throw new RackError('the virtual station cannot run on Windows', { code: 'virtual-rack', remedy: NEEDS_TERMINALS });
  const child = spawn(
    process.execPath,
    [packageFile('dist/lib/backends/virtual/rack/main.js'), JSON.stringify(options)],
    {
      detached: true,
    },
  );
  let complaints = '';
  let started = false;
  child.stderr.on('data', (text: Buffer) => (started ? process.stderr.write(text) : (complaints += text.toString())));
  const stopped = once(child, 'close');
  const line = await Promise.race([
    once(createInterface({ input: child.stdout }), 'line'),
    stopped.then(() => undefined),
  ]);
  if (!line) {
    throw new RackError('the virtual rack did not start', {
      code: 'virtual-rack',
      remedy: 'It needs 64-bit Linux or macOS, and an install with the optional dependencies.',
      evidence: complaints,
    });
  }
  started = true;
  const handles = [child, ...(child.stdio.slice(0, 3) as unknown as Socket[])];
  for (const handle of handles) handle.unref();
  return {
    ...(JSON.parse(line[0] as string) as RackAddresses),
    stopped,
    async stop() {
      for (const handle of handles) handle.ref();
      child.stdin.end();
      await stopped;
    },
  };
}

const racks = new Map<string, Promise<RunningRack>>();

/** This process's rack for a station, kept from test to test so that its kits keep their images. */
export function virtualRack(key: string, options: VirtualOptions): Promise<RunningRack> {
  let rack = racks.get(key);
  if (!rack) {
    rack = startVirtualRack(options);
    racks.set(key, rack);
    const forget = () => racks.delete(key);
    rack.then(({ stopped }) => stopped).then(forget, forget);
  }
  return rack;
}
