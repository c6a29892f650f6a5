// Every method of pairing between the host and Zephyr's shell. benchmarks/pairings.js runs these too.
import { BtShell, ConfigError, expect, type Host, type HostLink, type Station, test } from 'hilwright';
import { answerTo, link, printed, type Role, ROLES, unlink } from './shell.steps';

type HostUser = NonNullable<Parameters<HostLink['pair']>[0]>;

interface Method {
  name: string;
  level: 2 | 3 | 4;
  legacy?: boolean;
  /** Sets the shell up, and gives what the host's user does, and what the shell's user does meanwhile. */
  prepare: (host: Host, shell: BtShell, role: Role) => Promise<{ user: HostUser; meanwhile?: () => Promise<void> }>;
}

const SHOWN = /[Pp]asskey for .*: (\d{6})/;
const KEY = '0123456789abcdeffedcba9876543210';

const justWorks: Method['prepare'] = async () => ({ user: {} });

const comparison: Method['prepare'] = async (_, shell) => {
  await shell.run('bt auth yesno');
  const compare = async (own: string) => {
    expect(await printed(shell, SHOWN)).toBe(own);
    await shell.run('bt auth-passkey-confirm');
    return true;
  };
  return { user: { compare } };
};

const enteredOnHost: Method['prepare'] = async (_, shell) => {
  await shell.run('bt auth display');
  return { user: { enter: () => printed(shell, SHOWN) } };
};

const enteredOnShell: Method['prepare'] = async (_, shell) => {
  await shell.run('bt auth input');
  const show = async (passkey: string) => {
    await expect(shell).toLog('Enter passkey for');
    await shell.run(`bt auth-passkey ${passkey}`);
  };
  return { user: { show } };
};

async function giveShellData(host: Host, shell: BtShell): Promise<void> {
  const { random, confirm } = host.outOfBandData();
  await shell.run(`bt oob-remote ${host.address} random ${random.toString('hex')} ${confirm.toString('hex')}`);
}

const outOfBand =
  (holders: ('host' | 'shell')[]): Method['prepare'] =>
  async (host, shell) => {
    await shell.run('bt auth oob');
    if (holders.includes('shell')) await giveShellData(host, shell);
    if (!holders.includes('host')) return { user: { outOfBand: {} } };
    // The shell wraps the line at its 80th column.
    const shown = (await shell.run('bt oob')).lines.join(' ').replaceAll(' ', '').slice(-64);
    const both = Buffer.from(shown, 'hex');
    return { user: { outOfBand: { random: both.subarray(0, 16), confirm: both.subarray(16) } } };
  };

const sharedKey: Method['prepare'] = async (host, shell, role) => {
  await shell.run('bt auth oob');
  // A central says that it has out-of-band data if it has any kind.
  if (role === 'peripheral') await giveShellData(host, shell);
  const meanwhile = async () => {
    await expect(shell).toLog('Legacy OOB TK requested');
    await shell.run(`bt auth-oob-tk ${KEY}`);
  };
  return { user: { outOfBand: { key: Buffer.from(KEY, 'hex') } }, meanwhile };
};

const METHODS: Method[] = [
  { name: 'Just Works', level: 2, prepare: justWorks },
  { name: 'numeric comparison', level: 4, prepare: comparison },
  { name: 'a passkey entered on the host', level: 4, prepare: enteredOnHost },
  { name: 'a passkey entered on the shell', level: 4, prepare: enteredOnShell },
  { name: 'out-of-band data on both sides', level: 4, prepare: outOfBand(['host', 'shell']) },
  { name: 'out-of-band data on the host alone', level: 4, prepare: outOfBand(['host']) },
  { name: 'out-of-band data on the shell alone', level: 4, prepare: outOfBand(['shell']) },
  { name: 'legacy Just Works', level: 2, legacy: true, prepare: justWorks },
  { name: 'a legacy passkey entered on the host', level: 3, legacy: true, prepare: enteredOnHost },
  { name: 'a legacy passkey entered on the shell', level: 3, legacy: true, prepare: enteredOnShell },
  { name: 'a legacy out-of-band key', level: 3, legacy: true, prepare: sharedKey },
];

async function pairAndReturn(host: Host, shell: BtShell, { level, legacy, prepare }: Method, role: Role) {
  const expectLevel = async (secured: HostLink) => {
    expect(secured.securityLevel).toBe(level);
    expect(await answerTo(shell, 'bt security')).toContain(`BT_SECURITY_L${level}`);
    expect(secured.protocolErrors).toEqual([]);
  };
  await shell.init();
  const { user, meanwhile } = await prepare(host, shell, role);

  const first = await link(host, shell, role);
  await Promise.all([first.pair({ ...user, legacy }), meanwhile?.()]);
  await expect(shell).toLog('Bonded with');
  await expectLevel(first);
  await unlink(first, shell);

  const since = shell.mark();
  const second = await link(host, shell, role);
  await second.encrypt();
  await expect(shell).toLog('Security changed', { since });
  await expectLevel(second);
  await expect(shell).not.toLog(/Bonded with|Paired with/, { since, timeout: 200 });
}

/** As a peripheral, the shell offers a legacy key only with CONFIG_BT_SMP_OOB_LEGACY_PAIR_ONLY. A rack need not have that. */
const LEGACY_OOB = 'bt_shell_legacy_oob';

async function shellWith(firmware: string, station: Station): Promise<BtShell> {
  try {
    return new BtShell(await station.kit({ firmware, ready: /Before any Bluetooth commands/ }));
  } catch (error) {
    const isUnlisted = error instanceof ConfigError && error.details.code === 'bad-inventory';
    test.skip(firmware === LEGACY_OOB && isUnlisted, `needs the firmware ${LEGACY_OOB}`);
    throw error;
  }
}

export const PAIRINGS = ROLES.flatMap((role) =>
  METHODS.map((method) => ({
    title: `the host as ${role} bonds by ${method.name}, and encrypts the next link`,
    run: async (host: Host, station: Station) => {
      const firmware = method.prepare === sharedKey && role === 'central' ? LEGACY_OOB : 'bt_shell';
      await pairAndReturn(host, await shellWith(firmware, station), method, role);
    },
  })),
);
