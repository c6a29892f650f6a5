import { stripVTControlCharacters } from 'node:util';
import type { Deadline } from '../host/live-host.js';
import type { LinuxStack } from './linux-stack.js';

/** The device to pair with. As on a desktop, only a discoverable device is found. */
export type Target = { address: string } | { name: string };

/** Its readline marks what takes no room with two control characters. */
// oxlint-disable-next-line no-control-regex
const plain = (text: string) => stripVTControlCharacters(text).replace(/[\x01\x02]/g, '');

/** Well within the 30 s that a pairing may pause. */
const DISCOVERY_MS = 15_000;

const CHATTER = /^(?:\[.*\]# |\s|$|\[NEW\] (?!Device))/;

function addressIn(output: string, target: Target): string | undefined {
  for (const [, address, name] of output.matchAll(/Device ((?:\w\w:){5}\w\w) (?:Name: )?([^\r\n]*)\n/g)) {
    if ('address' in target ? address === target.address : name === target.name) return address;
  }
  return undefined;
}

/** Finds, pairs and trusts, as a user of bluetoothctl does. Without `compare` Linux has no display, which means Just Works. */
export async function pair(
  stack: LinuxStack,
  target: Target,
  compare: ((passkey: string) => Promise<unknown>) | undefined,
  deadline: Deadline,
): Promise<void> {
  const { live } = stack;
  let [raw, output, noted] = ['', '', 0];
  const onOutput = (text: string) => {
    // Strip colours from the whole output, since a read may end inside a colour code.
    output = plain((raw += text));
    const lines = output.split(/[\r\n]+/);
    for (const line of lines.slice(noted, -1)) if (!CHATTER.test(line)) live.note(`bluetoothctl: ${line}`);
    noted = lines.length - 1;
    // A prompt ends with no new line.
    if (lines.at(-1)?.includes('(yes/no)')) live.note('bluetoothctl asks');
  };
  const control = await stack.call((session) =>
    session.control(compare ? 'DisplayYesNo' : 'NoInputNoOutput', onOutput),
  );
  const type = (line: string) => stack.call(() => control.type(line));
  const waitFor = <T>(what: string, find: (text: string) => T | undefined) =>
    live.waitFor(
      what,
      () => {
        const refusal = /Failed to [^\r\n]*(?=\n)/.exec(output);
        if (refusal) throw live.failure(`while waiting for ${what}, BlueZ said "${refusal[0]}"`, { code: 'bluez' });
        return find(output);
      },
      deadline,
    );

  try {
    await waitFor('its agent', (text) => text.includes('Agent registered'));
    await type('devices\nscan le');
    const address = await waitFor(`${Object.values(target).join()} to advertise`, (text) => addressIn(text, target));
    await type(`pair ${address}`);
    if (compare) {
      const [, passkey] = await waitFor(
        'a passkey',
        (text) => /Confirm passkey (\d{6})|Pairing successful/.exec(text) ?? undefined,
      );
      if (!passkey) throw live.failure('the device paired with no passkey to compare', { code: 'not-secured' });
      await compare(passkey);
      // BlueZ drops its HID profile if discovery ends between encryption and bonding. A person would not confirm so
      // soon.
      await live.context.timeline.wait(() => output.includes('ServicesResolved: yes') || undefined, DISCOVERY_MS);
      await type('yes');
    }
    await waitFor('pairing to complete', (text) => text.includes('Pairing successful'));
    await type('trust');
    await waitFor('the device to be trusted', (text) => text.includes('trust succeeded'));
  } finally {
    await control.end().catch(() => {});
  }
}
