import { expect, test } from 'vitest';
import { identityOf, resolverFor, storageIn } from './bonds.js';

// The key and the address are the Core Specification's sample data, in 3.H.D.7.
test('a private address resolves to the bond whose key made it, and no other does', () => {
  const bonds = new Map();
  const irk = Buffer.from('ec0234a357c8ad05341010a60a397d9b', 'hex').reverse();
  storageIn(bonds).storeKeys('own', '01:C0:11:22:33:44:55', true, true, irk);

  expect(identityOf(bonds, '70:81:94:0D:FB:AA')).toBe('C0:11:22:33:44:55');
  expect(identityOf(bonds, '70:81:94:0D:FB:AB')).toBeUndefined();

  const resolves = resolverFor(bonds, '70:81:94:0D:FB:AA');
  bonds.clear();
  expect(['70:81:94:0D:FB:AA', 'C0:11:22:33:44:55', '70:81:94:0D:FB:AB'].map(resolves)).toEqual([true, true, false]);
});
