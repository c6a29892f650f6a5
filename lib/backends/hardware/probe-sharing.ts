import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { CommandConsole } from '../../drivers/console/command.js';
import { readDomains } from '../../drivers/flash/build-folder.js';
import type { KitControls } from '../../kit/ports.js';
import { ConfigError } from '../../support/errors.js';
import { readText } from '../../support/text.js';

/** By default Zephyr's RTT buffer survives a reset, so an earlier boot's output would be taken for this boot's. */
function refuseLastingBuffer(source: string): void {
  const path = join(readDomains(source).app, 'zephyr', '.config');
  const config = existsSync(path) ? readText(path) : '';
  // With no section of its own the buffer is cleared like any other variable.
  if (/^CONFIG_SEGGER_RTT_SECTION_NONE=y/m.test(config) || !/^CONFIG_SEGGER_RTT_INIT_MODE_\w+_CHECK=y/m.test(config))
    return;
  throw new ConfigError(`${source} keeps its RTT buffer across a reset, so old output would be taken for new`, {
    code: 'bad-image',
    remedy: 'Build it with CONFIG_SEGGER_RTT_INIT_MODE_ALWAYS=y.',
  });
}

/**
 * Wraps a kit whose console command needs the debug probe. The command is stopped for each flash, reset and power cut,
 * because the flasher needs the probe and a viewer loses a chip that is reset.
 */
export function sharingProbe(
  kit: KitControls,
  console: CommandConsole,
  awaitProbe: () => Promise<unknown>,
): KitControls {
  const paused =
    <Args extends unknown[], Result>(job: (...args: Args) => Promise<Result>) =>
    async (...args: Args) => {
      await console.pause();
      return job(...args);
    };
  const { powerOff } = kit;
  return {
    ...kit,
    powerOff: powerOff && {
      set: paused(async (off: boolean) => {
        await powerOff.set(off);
        if (off) return;
        await awaitProbe();
        await console.resume();
      }),
    },
    image(firmware, source) {
      const image = kit.image(firmware, source);
      refuseLastingBuffer(image.source);
      return { ...image, install: paused(image.install.bind(image)), upgrade: paused(image.upgrade.bind(image)) };
    },
    hold: paused(kit.hold.bind(kit)),
    park: paused(kit.park.bind(kit)),
    // This runs before the console is opened for a flash, so the command never attaches to an empty chip.
    unpark: paused(async () => {
      await kit.unpark();
      await awaitProbe();
    }),
    start: paused(() => kit.start().then(() => console.resume())),
  };
}
