// A controller accepts either the legacy or the extended commands, whichever come first after its reset. Linux starts
// with an extended one if it can, and noble never checks which the controller supports.
import { resultIn } from '../../ble/hci-answers.js';
import { Commands } from '../../ble/hci-commands.js';
import { hasFeature, PHY_BITS } from '../../ble/hci-values.js';
import type { NobleHci } from './package.js';
import type { Wire } from './wire.js';

/** noble's extended commands always name the coded PHY, which is optional. */
function on1M(packet: Buffer): Buffer {
  const command = Commands.parse(packet);
  if (!command || !('perPhy' in command)) return packet;
  return Commands.build({ ...command, phys: PHY_BITS['1M'], perPhy: command.perPhy.slice(0, 1) } as typeof command);
}

/** Sets noble's option `extended` by the controller's features, before noble's first command of either family. */
export function chooseCommandFamily(hci: NobleHci, wire: Wire): void {
  const { socket } = wire;
  const write = socket.write.bind(socket);
  let hasCodedPhy = false;
  socket.write = (packet) => write(hasCodedPhy ? packet : on1M(packet));

  // The answer to this one is what makes noble go on to its scan parameters.
  const readLocalVersion = hci.readLocalVersion.bind(hci);
  hci.readLocalVersion = () => socket.write(Commands.build({ name: 'LeReadLocalFeatures' }));
  wire.on('answer', ({ name }, answer, isOurs) => {
    if (name !== 'LeReadLocalFeatures' || !isOurs) return;
    const features = resultIn(answer, name)?.features ?? Buffer.alloc(0);
    hci._isExtended = hasFeature(features, 'extended advertising');
    hasCodedPhy = hasFeature(features, 'the coded PHY');
    hci.setLeEventMask();
    readLocalVersion();
  });
}
