// Scanning and connecting, by the legacy commands and the extended ones.
import type { Command, WantedParameters } from '../../../../ble/hci-commands.js';
import { PHY_BITS, Status } from '../../../../ble/hci-values.js';
import { peerIn } from '../addresses.js';
import { isUnset } from '../device.js';
import { physOf } from '../features.js';
import type { LinkLayer } from '../link-layer.js';
import { areLinkParameters, DURATION_UNIT_MS, type Handlers } from './handlers.js';

const SHORTEST_WINDOW = 4;

interface Timing {
  interval: number;
  window: number;
}

/** A legacy command is an extended one for the 1M PHY. */
const on1M = <Given>(command: Given) => ({ ...command, phys: PHY_BITS['1M'], perPhy: [command] });

const bitsIn = (phys: number) => Object.values(PHY_BITS).filter((bit) => phys & bit);

function flawOfPhys({ phys, perPhy }: { phys: number; perPhy: Timing[] }, allowed: number): number | undefined {
  if (phys & ~allowed) return Status.Unsupported;
  // Nobody advertises on the 2M PHY, so a scanner needs another PHY, and the timing for 2M is ignored.
  const scanned = perPhy.filter((_, index) => bitsIn(phys)[index] !== PHY_BITS['2M']);
  const isTimely = scanned.every(({ interval, window }) => SHORTEST_WINDOW <= window && window <= interval);
  const isWhole = scanned.length > 0 && perPhy.length === bitsIn(phys).length;
  return isTimely && isWhole ? undefined : Status.InvalidParameters;
}

function setParameters(command: Omit<Command<'LeSetExtendedScanParameters'>, 'name'>, { scanner, device }: LinkLayer) {
  const { ownType, filter, phys, perPhy } = command;
  const flaw = scanner.isBusy ? Status.Disallowed : flawOfPhys(command, physOf(device.features) & ~PHY_BITS['2M']);
  if (flaw) return flaw;
  const activePhys = bitsIn(phys).reduce((all, bit, index) => all | (perPhy[index]?.active ? bit : 0), 0);
  scanner.parameters = { ownType, filter, phys, activePhys };
  return Status.Success;
}

function setEnable({ enable, filterDuplicates }: Omit<Command<'LeSetScanEnable'>, 'name'>, layer: LinkLayer): number {
  const { scanner, device } = layer;
  // Zephyr's controller reports success, and does not scan.
  if (scanner.initiating) return Status.Success;
  if (enable && isUnset(device.address(scanner.parameters.ownType))) return Status.InvalidParameters;
  layer.scanTimer.stop();
  scanner.scanning = enable ? { heard: filterDuplicates ? new Set() : undefined } : undefined;
  return Status.Success;
}

function connect(command: Omit<Command<'LeExtendedCreateConnection'>, 'name'>, layer: LinkLayer): number {
  const { scanner, device } = layer;
  const { filter, ownType, phys, perPhy } = command;
  const flaw = scanner.isBusy ? Status.Disallowed : flawOfPhys(command, physOf(device.features));
  if (flaw) return flaw;
  const [own, peer] = [device.address(ownType), filter ? undefined : peerIn(command)];
  if (isUnset(own) || !perPhy.every(areLinkParameters)) return Status.InvalidParameters;
  if (peer && layer.isConnected(own, peer)) return Status.ConnectionExists;
  // Zephyr's controller connects with its scanner, and leaves that passive.
  scanner.parameters.activePhys = 0;
  scanner.initiating = { peer, ownType, phys, wanted: perPhy[0] as WantedParameters };
  return Status.Success;
}

export const SCANNING: Handlers = {
  LeSetScanParameters: (command, layer) => setParameters(on1M(command), layer),
  LeSetExtendedScanParameters: setParameters,
  LeSetScanEnable: setEnable,
  LeSetExtendedScanEnable(command, layer) {
    const { enable, duration, period } = command;
    const { scanner, device, scanTimer } = layer;
    if (enable && duration && period) return Status.Unsupported;
    const status = setEnable(command, layer);
    if (status === Status.Success && scanner.scanning && duration) {
      scanTimer.start(duration * DURATION_UNIT_MS, () => {
        scanner.scanning = undefined;
        device.tell({ name: 'LeScanTimeout' });
      });
    }
    return status;
  },
  LeCreateConnection: (command, layer) => connect(on1M(command), layer),
  LeExtendedCreateConnection: connect,
  LeCreateConnectionCancel(_, layer) {
    const { initiating } = layer.scanner;
    if (!initiating) return Status.Disallowed;
    layer.scanner.initiating = undefined;
    layer.tellOfNoLink(Status.UnknownConnection, 'central', initiating.peer);
    return Status.Success;
  },
};
