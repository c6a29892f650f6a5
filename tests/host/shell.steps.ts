import { type BtShell, expect, type Host, type HostLink } from 'hilwright';

export const ROLES = ['central', 'peripheral'] as const;
/** The host's. */
export type Role = (typeof ROLES)[number];

/** Links the host with a shell that has been started. */
export async function link(
  host: Host,
  shell: BtShell,
  role: Role = 'central',
  options: Parameters<Host['connect']>[1] = {},
): Promise<HostLink> {
  if (role === 'peripheral') {
    const advertiser = await host.advertise({ data: { flags: 6 } });
    await shell.connect({ address: host.address, addressType: 'random' });
    return advertiser.link();
  }
  const [{ address }] = await shell.identities();
  await shell.advertise({ identity: true });
  const made = await host.connect({ address }, options);
  await expect(shell).toLog('Connected: ');
  return made;
}

export async function unlink(made: HostLink, shell: BtShell): Promise<void> {
  await made.disconnect();
  await expect(shell).toLog('Disconnected: ');
}

/** Waits for a line of the shell, and gives its first group. */
export function printed(shell: BtShell, line: RegExp): Promise<string> {
  const read = shell.console.follow({ since: shell.lastReset });
  return shell.waitFor(`a line like ${line}`, () => read().flatMap(({ text }) => line.exec(text)?.[1] ?? [])[0]);
}

export const answerTo = async (shell: BtShell, command: string): Promise<string> =>
  (await shell.run(command)).lines.join('\n');
