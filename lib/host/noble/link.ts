import { EventEmitter } from 'node:events';
import { LEAST_MTU } from '../../ble/att.js';
import type { Property } from '../../ble/gatt.js';
import { AttRefusal } from '../../stack/errors.js';
import { Queue } from '../../support/async.js';
import type { LinkEvents, RadioLink } from '../radio.js';
import type { NobleBinding, NobleCharacteristic, NobleDescriptor, NoblePeripheral, NobleService } from './package.js';

/** noble gives repeated UUIDs one name, and answers only for the last. */
const isShadowed = (one: { uuid: string }, all: { uuid: string }[]) =>
  all.findLast(({ uuid }) => uuid === one.uuid) !== one;

/** Adapts a noble link to our interface. noble hides its attribute handles, so we assign our own. */
export function nobleLink(
  peripheral: NoblePeripheral,
  binding: NobleBinding,
  skip: (missing: string) => never,
): RadioLink {
  const events = new EventEmitter<LinkEvents>();
  const parts: (NobleService | NobleCharacteristic | NobleDescriptor)[] = [];
  const handleOf = (part: (typeof parts)[number]) => parts.push(part) - 1;
  const requests = new Queue();
  peripheral.once('disconnect', (reason?: number) => events.emit('end', reason));

  /** noble's API cannot fail a request, so failures arrive as `attError`, and only one request may be pending. */
  const request = <T>(send: () => Promise<T>) =>
    requests.run(async () => {
      let onError = (_id: string, _code: number) => {};
      const refused = new Promise<never>((_, reject) => {
        onError = (id, code) => (id === peripheral.id ? reject(new AttRefusal(code)) : undefined);
      });
      binding.on('attError', onError);
      return Promise.race([send(), refused]).finally(() => binding.off('attError', onError));
    });

  function write(handle: number, value: Buffer, withoutResponse: boolean): Promise<void> {
    const part = parts[handle] as NobleCharacteristic | NobleDescriptor;
    return request(() =>
      'properties' in part ? part.writeAsync(value, withoutResponse) : part.writeValueAsync(value),
    );
  }

  const ping = () => request(() => peripheral.discoverServicesAsync([]));
  const client: RadioLink['client'] = {
    get mtu() {
      return peripheral.mtu ?? LEAST_MTU;
    },
    async services() {
      const all = await ping();
      if (all.some((service) => isShadowed(service, all))) skip('access to repeated services');
      return all.map((service) => ({ uuid: service.uuid, first: handleOf(service), last: Infinity }));
    },
    async characteristics({ first }) {
      const all = await request(() => (parts[first] as NobleService).discoverCharacteristicsAsync([]));
      return all.map((one) => {
        const handle = handleOf(one);
        one.on('data', (data: Buffer, isNotification: boolean) => isNotification && events.emit('value', handle, data));
        return {
          uuid: one.uuid,
          handle,
          last: isShadowed(one, all) ? handle : Infinity,
          properties: one.properties as Property[],
        };
      });
    },
    async descriptors({ handle }) {
      const all = await request(() => (parts[handle] as NobleCharacteristic).discoverDescriptorsAsync());
      return all.map((one) => ({ uuid: one.uuid, handle: handleOf(one) }));
    },
    read(handle) {
      const part = parts[handle] as NobleCharacteristic | NobleDescriptor;
      return request(() => ('properties' in part ? part.readAsync() : part.readValueAsync()));
    },
    write: (handle, value) => write(handle, value, false),
    writeWithoutResponse: (handle, value) => write(handle, value, true),
  };
  return { events, client, peripheral, ping, disconnect: () => peripheral.disconnectAsync() };
}
