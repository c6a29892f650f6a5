import type { NobleBinding } from './package.js';

const ATT_CHANNEL = 4;
const ERROR_RESPONSE = 0x01;
const Request = { ExchangeMtu: 0x02, ReadBlob: 0x0c };
const DISCOVERIES = [0x04, 0x06, 0x08, 0x10];
const Code = { InvalidHandle: 0x01, InvalidOffset: 0x07, NotFound: 0x0a, NotLong: 0x0b };

/** Errors that only say "there is no more". noble also searches empty ranges, whose handles are invalid. */
const isRoutine = (request: number, code: number) =>
  request === Request.ExchangeMtu ||
  (DISCOVERIES.includes(request) && (code === Code.NotFound || code === Code.InvalidHandle)) ||
  (request === Request.ReadBlob && (code === Code.NotLong || code === Code.InvalidOffset));

/**
 * Makes noble's own binding emit `attError`, as ours does. Left alone, it takes a refused read for an empty value, or
 * starts a legacy pairing that nobody asked for, and sends nothing more on the link until that has succeeded.
 */
export function reportAttErrors(binding: NobleBinding): void {
  binding.prependListener('connect', (id: string) => {
    const gatt = binding._gatts?.[id];
    if (!gatt) return;
    const push = gatt._aclStream.push.bind(gatt._aclStream);
    gatt._aclStream.push = (channel, data) => {
      if (channel !== ATT_CHANNEL || data?.[0] !== ERROR_RESPONSE || !gatt._currentCommand) return push(channel, data);
      const [, request = 0, , , code = 0] = data;
      if (!isRoutine(request, code)) gatt._currentCommand.callback = () => binding.emit('attError', id, code);
      // The one code that noble makes nothing of.
      push(channel, Buffer.of(...data.subarray(0, 4), Code.NotFound));
    };
  });
}
