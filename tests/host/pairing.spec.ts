import { test } from 'hilwright';
import { PAIRINGS } from './pairing.steps';

test.use({ needs: { kits: [{ firmware: 'bt_shell' }] } });

for (const { title, run } of PAIRINGS) test(title, { tag: '@slow' }, ({ host, station }) => run(host, station));
