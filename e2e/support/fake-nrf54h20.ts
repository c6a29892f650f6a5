import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

const printed = (data) => ({ stdout: `${JSON.stringify(data)}\n` });

/** Answers as nrfutil does with one nRF54H20 attached, and changes `kit`. */
export const fakeNrf54h20 = (kit) => async (args, cwd) => ({ stderr: '', status: 0, ...answer(kit, args, cwd) });

function answer(kit, args, cwd) {
  const [task] = args.filter((arg) => arg !== '--json' && arg !== 'device');
  const value = (name) => args[args.indexOf(name) + 1];
  if (task === '--version') return { stdout: `nrfutil-device ${kit.toolVersion ?? '2.14.0'}\n` };
  let failure = kit.fails === task && 'Emulator error: Failed to open connection';

  kit.calls.push(task + (args.includes('--reset-kind') ? ` ${value('--reset-kind')}` : ''));
  if (task === 'x-adac-lcs-change' && !failure) kit.lifecycle = 'ROT';
  if (task === 'program') kit.staged = /ironside_se_(recovery_)?update/.exec(value('--firmware'))?.[0];
  if (task === 'x-provision-keys' && kit.fails)
    failure = `1 keyslot(s) failed to be provisioned: ${readFileSync(resolve(cwd, value('--key-file')), 'utf8')}`;
  if (args.includes('RESET_VIA_SECDOM')) {
    failure = 'Reset timed out';
    if (!kit.refusesUpdates) kit.memory[kit.staged.includes('recovery') ? '0x2f88fd14' : '0x2f88fd04'] = kit.offered;
  }

  if (task === 'x-adac-discovery')
    return { stdout: `adac_auth_version  1.0\npsa_lifecycle      LIFECYCLE_${kit.lifecycle} (0x1000)\n` };
  if (task === 'read') return printed({ devices: [{ memoryData: [{ values: kit.memory[value('--address')] }] }] });
  if (task === 'x-boot-status-get') return printed({ devices: [{ boot_status: kit.calls.length % 2 }] });
  const data = failure ? { result: 'fail', message: failure } : { result: 'success' };
  return { ...printed({ type: 'task_end', data }), status: failure ? 1 : 0 };
}
