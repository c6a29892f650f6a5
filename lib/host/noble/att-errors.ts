import { Channel } from '../../ble/acl.js';
import { Att, AttError, type AttName, endsLongRead } from '../../ble/att.js';
import type { NobleBinding } from './package.js';

/** noble reads by type only to discover. */
const DISCOVERIES: (AttName | undefined)[] = [
  'FindInformationRequest',
  'FindByTypeValueRequest',
  'ReadByTypeRequest',
  'ReadByGroupTypeRequest',
];

/** Errors that only say "there is no more". noble also searches empty ranges, whose handles are invalid. */
const isRoutine = (request: AttName | undefined, error: number) =>
  request === 'ExchangeMtuRequest' ||
  (DISCOVERIES.includes(request) && (error === AttError.ATTRIBUTE_NOT_FOUND || error === AttError.INVALID_HANDLE)) ||
  (request === 'ReadBlobRequest' && endsLongRead(error));

/**
 * Makes noble's binding emit `attError`. By default noble takes a refused read for an empty value, or starts a legacy
 * pairing by itself and blocks the link until that succeeds.
 */
export function reportAttErrors(binding: NobleBinding): void {
  binding.prependListener('connect', (id: string) => {
    const gatt = binding._gatts?.[id];
    if (!gatt) return;
    const push = gatt._aclStream.push.bind(gatt._aclStream);
    gatt._aclStream.push = (channel, data) => {
      const pdu = channel === Channel.Att && data ? Att.parse(data) : undefined;
      if (pdu?.name !== 'ErrorResponse' || !gatt._currentCommand) return push(channel, data);
      if (!isRoutine(Att.nameOfCode(pdu.request), pdu.error))
        gatt._currentCommand.callback = () => binding.emit('attError', id, pdu.error);
      // The one error code that noble does not react to.
      push(channel, Att.build({ ...pdu, error: AttError.ATTRIBUTE_NOT_FOUND }));
    };
  });
}
