import { Att } from '../../lib/ble/att.js';
import { Commands } from '../../lib/ble/hci-commands.js';
import { Events } from '../../lib/ble/hci-events.js';
import { KeyCommands, KeyEvents } from '../../lib/ble/hci-key-packets.js';
import { Signals } from '../../lib/ble/l2cap.js';
import { Smp } from '../../lib/ble/smp.js';

export const PROTOCOLS = { Commands, KeyCommands, Events, KeyEvents, Signals, Att, Smp };

/** Every kind of packet in the tables. `result` is what a Command Complete has after its status. */
export const KINDS = Object.entries(PROTOCOLS).flatMap(([table, protocol]) =>
  Object.entries(protocol.table).map(([name, [code, fields, result]]) => ({
    table,
    protocol,
    name,
    code,
    fields,
    result: typeof result === 'object' ? result : undefined,
  })),
);
