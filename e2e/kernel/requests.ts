import { Channel, parseAcl, Reassembler } from '../../lib/ble/acl.js';
import { Att } from '../../lib/ble/att.js';
import { ATTRIBUTE_NAMES } from '../../lib/ble/attribute-names.js';
import { AttributeTable } from '../../lib/ble/attribute-table.js';
import { requestFromAir } from '../../lib/ble/connection-parameters.js';
import { discoveredIn, isDiscovery } from '../../lib/ble/discovery.js';
import { Gatt } from '../../lib/ble/gatt.js';
import { Commands } from '../../lib/ble/hci-commands.js';
import { Smp } from '../../lib/ble/smp.js';

function framesIn(events) {
  const joiners = { sent: new Reassembler(), received: new Reassembler() };
  return events.map(({ direction, data }) => {
    const packet = Buffer.from(data);
    const acl = parseAcl(packet);
    const frame = acl && joiners[direction].push(acl).frame;
    const on = (channel, protocol) => (frame?.channel === channel ? protocol.parse(frame.payload) : undefined);
    return { direction, command: Commands.parse(packet), att: on(Channel.Att, Att), smp: on(Channel.Smp, Smp) };
  });
}

function namesIn(frames) {
  const table = new AttributeTable();
  let request;
  for (const { direction, att } of frames) {
    if (direction === 'sent' && att?.name.endsWith('Request')) request = att;
    if (direction === 'received' && att && request) table.learn(discoveredIn(request, att));
  }
  return (handle) => {
    // BlueZ takes the only descriptor of a characteristic that notifies for its CCC, without asking.
    const { uuid, index, descriptor } = table.nameOf(handle) ?? { ...table.nameOf(handle - 1), descriptor: Gatt.Ccc };
    const owner = `${ATTRIBUTE_NAMES[uuid]}${index === undefined ? '' : ` ${index + 1}`}`;
    return descriptor ? `${ATTRIBUTE_NAMES[descriptor]} of ${owner}` : owner;
  };
}

function describeAtt(att, nameOf) {
  if (att.name === 'ExchangeMtuRequest') return `offer an MTU of ${att.mtu}`;
  if (att.name === 'ReadRequest') return `read ${nameOf(att.handle)}`;
  if (att.name === 'WriteRequest') return `write ${att.value.toString('hex')} to ${nameOf(att.handle)}`;
  if (att.name === 'WriteCommand')
    return `write ${att.value.toString('hex')} to ${nameOf(att.handle)}, without response`;
  // A search counts once, however many requests it takes.
  if (att.name === 'ReadByGroupTypeRequest')
    return att.type === Gatt.PrimaryService && att.first === 1 ? 'list the services' : undefined;
  if (isDiscovery(att)) return 'discover what they hold';
  if (att.name === 'ReadByTypeRequest') return att.first === 1 ? `read ${ATTRIBUTE_NAMES[att.type]}` : undefined;
  return /Request$|Command$/.test(att.name) ? att.name : undefined;
}

function describeCommand(command) {
  if (command.name === 'LeEnableEncryption') return 'encrypt';
  if (command.name !== 'LeCreateConnection') return undefined;
  const { minIntervalMs, maxIntervalMs, latency, supervisionTimeoutMs } = requestFromAir(command);
  return `connect at ${minIntervalMs} to ${maxIntervalMs} ms, latency ${latency}, timeout ${supervisionTimeoutMs} ms`;
}

/** What a central asked for in these HCI events of a timeline, in words, as a list for each link. A discovery is one step. */
export function requestsIn(events) {
  const frames = framesIn(events);
  const [nameOf, links] = [namesIn(frames), []];
  for (const { direction, command, att, smp } of frames) {
    if (direction !== 'sent') continue;
    const step =
      (command && describeCommand(command)) ??
      (att && describeAtt(att, nameOf)) ??
      (smp?.name === 'PairingRequest' ? 'pair' : undefined);
    if (step?.startsWith('connect')) links.push([]);
    if (step && !(step.startsWith('discover') && links.at(-1).includes(step))) links.at(-1).push(step);
  }
  return links;
}
