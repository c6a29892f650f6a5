// The sample data of RFC 4493 and of the Core Specification (3.H.2.2, 3.H appendix D, 2.G.7.1.2), high byte first.
import { expect, test } from 'vitest';
import { DEBUG_PRIVATE_KEY, isDebugKey } from '../../ble/debug-key.js';
import { resolves } from '../privacy.js';
import { ah, c1, cmac, f4, f5, f6, g2, KeyPair, s1 } from './crypto.js';

const hex = (text) => Buffer.from(text, 'hex');
const air = (text) => hex(text).reverse();
const at = (address, addressType = 'public') => ({ address, addressType });

const ZERO = Buffer.alloc(16);
const IRK = air('ec0234a357c8ad05341010a60a397d9b');
const U = air('20b003d2f297be2c5e2c83a7e9f9a5b9eff49111acf4fddbcc0301480e359de6');
const V = air('55188b3d32f6bb9a900afcfbeed4e72a59cb9ac2f19d7cfb6b4fdd49f47fc5fd');
const DH_KEY = air('ec0234a357c8ad05341010a60a397d9b99796b13b4f866f1868d34f373bfa698');
const [N1, N2] = [air('d5cb8454d177733effffb2ec712baeab'), air('a6e8e7cc25a75f6e216583f7ff3dc4cf')];
const [A1, A2] = [at('56:12:37:37:BF:CE'), at('A7:13:70:2D:CF:C1')];
const MAC_KEY = '2965f176a1084a02fd3f6a20ce636e20';

test.for([
  [0, 'bb1d6929e95937287fa37d129b756746'],
  [16, '070a16b46b4d4144f79bdd9dd04a287c'],
  [40, 'dfa66747de9ae63030ca32611497c827'],
  [64, '51f0bebf7e3b9d92fc49741779363cfe'],
])('AES-CMAC of %i bytes', ([length, mac]) => {
  const message = hex(
    '6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e51' +
      '30c81c46a35ce411e5fbc1191a0a52eff69f2445df4f9b17ad2b417be66c3710',
  );
  expect(cmac(hex('2b7e151628aed2a6abf7158809cf4f3c'), message.subarray(0, length))).toEqual(hex(mac));
});

test('legacy pairing: c1 and s1', () => {
  const [request, response] = [air('07071000000101'), air('05000800000302')];
  const addresses = [at('A1:A2:A3:A4:A5:A6', 'random'), at('B1:B2:B3:B4:B5:B6')];
  expect(c1(ZERO, air('5783d52156ad6f0e6388274ec6702ee0'), request, response, ...addresses)).toEqual(
    air('1e1e3fef878988ead2a74dc5bef13b86'),
  );
  expect(s1(ZERO, air('000f0e0d0c0b0a091122334455667788'), air('010203040506070899aabbccddeeff00'))).toEqual(
    air('9a1fe1f0e8b0f49b5b4216ae796da062'),
  );
});

test('Secure Connections: f4, f5, f6 and g2', () => {
  expect(f4(U, V, N1, 0)).toEqual(air('f2c916f107a9bd1cf1eda1bea974872d'));
  expect(f5(DH_KEY, N1, N2, A1, A2)).toEqual({ macKey: air(MAC_KEY), ltk: air('6986791169d7cd23980522b594750a38') });
  expect(f6(air(MAC_KEY), N1, N2, air('12a3343bb453bb5408da42d20c2d0fc8'), air('010102'), A1, A2)).toEqual(
    air('e3c473989cd0e8c5d26c0b09da958f61'),
  );
  expect(g2(U, V, N1, N2)).toBe(0x2f9ed5ba);
});

test('ah, and the private address that it makes', () => {
  expect(ah(IRK, air('708194'))).toEqual(air('0dfbaa'));
  expect([resolves(IRK, '70:81:94:0D:FB:AA'), resolves(IRK, '70:81:94:0D:FB:AB')]).toEqual([true, false]);
});

test('P-256: the debug key and its partner in the sample', () => {
  const [debug, other] = [new KeyPair(DEBUG_PRIVATE_KEY), new KeyPair(Buffer.from(V).reverse())];
  expect(debug.publicKey).toEqual({ x: U, y: air('dc809c49652aeb6d63329abf5a52155c766345c28fed3024741c8ed01589d28b') });
  expect(other.publicKey).toEqual({
    x: air('1ea1f0f01faf1d9609592284f19e4c0047b58afd8615a69f559077b22faaa190'),
    y: air('4c55f33e429dad377356703a9ab85160472d1130e28e36765f89aff915b1214a'),
  });
  expect([debug.sharedWith(other.publicKey), other.sharedWith(debug.publicKey)]).toEqual([DH_KEY, DH_KEY]);
  expect([isDebugKey(U), isDebugKey(other.publicKey.x)]).toEqual([true, false]);
  expect(debug.sharedWith({ x: U, y: other.publicKey.y })).toBeUndefined();
});
