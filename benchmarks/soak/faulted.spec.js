import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'hilwright';

const { LOSE_LEASE_AT: etcd, SEED } = process.env;

async function deleteLease(station, afterMs) {
  await delay(afterMs);
  const body = JSON.stringify({ key: btoa(`hilwright/leases/station ${station}`) });
  const { deleted } = await (await fetch(`${etcd}/v3/kv/deleterange`, { method: 'POST', body })).json();
  expect(deleted).toBe('1');
}

test('a key and caps lock, on a faulty rack', async ({ station, central, keyboard }, { repeatEachIndex, retry }) => {
  const loss = etcd && deleteLease(station.name, (Number(SEED) * 211 + repeatEachIndex * 137 + retry * 59) % 1200);
  await central.pairWith(keyboard);
  await keyboard.button(1).press();
  await expect(central).toReceiveKeys('h');
  await central.toggleCapsLock({ withResponse: true });
  await expect(keyboard.capsLockLed).toBeLit();
  await loss;
});
