import { MOUSE_LAYOUT, MOUSE_MOVEMENT_REPORT, mouseMovement } from '../../../ble/hid-layouts.js';
import { HidService } from '../../../host/hid-service.js';
import { privateAddress } from '../../../stack/privacy.js';
import type { Bond } from '../../../stack/smp/bonds.js';
import { bootBluetooth } from './boot.js';
import type { Dialect } from './dialect.js';
import { Centrals, offerServices } from './hids-peripheral.js';
import type { Mcu } from './mcu.js';
import { nameOf } from './security.js';

const IDENTITY = { name: 'Nordic_HIDS_mouse', appearance: 0x03c2, product: 0xeeee };
const MOVES = [
  ['left', -5, 0],
  ['up', 0, -5],
  ['right', 5, 0],
  ['down', 0, 5],
] as const;

export async function runHidsMouse(mcu: Mcu, dialect: Dialect): Promise<void> {
  const stack = await bootBluetooth(mcu, dialect, 'Peripheral HIDS mouse');
  const centrals = new Centrals(mcu, dialect);
  const service = new HidService(MOUSE_LAYOUT, {
    protocolModeSet: (connection, boot) => centrals.modeEntered(connection, boot),
  });
  const toAnyone = offerServices(mcu, stack, service, IDENTITY);
  /** While advertising: the bond that it advertises to, followed by the bonds that come next. */
  let turns: Bond[] | undefined;

  /** Advertises one directed burst to each of these bonds, and then undirected. */
  function advertise(bonds: Bond[]): void {
    const [bond] = bonds;
    if (turns && !bond) return;
    turns = bonds;
    const target = bond?.irk
      ? ({ address: privateAddress(bond.irk, mcu.random), addressType: 'random' } as const)
      : bond?.identity;
    void stack.advertise(target ? { kind: 'directedBurst', intervalMs: toAnyone.intervalMs, target } : toAnyone);
    mcu.print(bond ? `Direct advertising to ${nameOf(bond)} started\n` : 'Regular advertising started\n');
  }

  function start(): void {
    const linked = centrals.connections.map(({ security }) => security.bond);
    if (!centrals.full) advertise(mcu.settings.bonds.all().filter((bond) => !linked.includes(bond)));
  }

  stack.on('burstEnded', () => {
    const [bond, ...later] = turns ?? [];
    const kind = dialect.isRewritten ? 'High-duty directed' : 'Direct';
    if (bond) mcu.print(`${kind} advertising to ${nameOf(bond)} timed out\n`);
    turns = undefined;
    advertise(later);
  });
  stack.on('connection', (connection) => {
    turns = undefined;
    centrals.add(connection, () => {
      service.disconnected(connection);
      start();
    });
    start();
  });

  mcu.onButton((button, pressed) => {
    const move = MOVES[button - 1];
    if (!pressed || !move || centrals.answer(button)) return;
    const [direction, x, y] = move;
    mcu.print(`button_changed(): ${direction}\n`);
    for (const connection of centrals.connections) {
      const boot = service.inBootMode(connection);
      const report = Buffer.concat([mouseMovement(x, y, boot)], boot ? dialect.bootMouseSize : undefined);
      service.send(connection, boot ? 'boot' : MOUSE_MOVEMENT_REPORT, report);
    }
  });
  start();
}
