// Linux ends a link that no L2CAP socket holds. So noble's HCI socket makes one for each link, with a connect() that
// blocks for 40 s if the peer has gone and that no signal interrupts. We make that call in a process which we can kill.
import { type ChildProcess, spawn } from 'node:child_process';
import { type CommandName, Commands } from '../../ble/hci-commands.js';
import { Events, isNewLink } from '../../ble/hci-events.js';
import { Status } from '../../ble/hci-values.js';
import { RackError } from '../../support/errors.js';
import { packageFile } from '../../support/package-files.js';
import { processGroups } from '../../support/processes.js';
import { type HciSocket, hciSocketFolder, type NobleBinding } from './package.js';

export const CONNECTING: (CommandName | undefined)[] = ['LeCreateConnection', 'LeExtendedCreateConnection'];
/** The status of LE Connection Complete after a cancel. */
const CANCELLED = Status.UnknownConnection;

function endsCancelledAttempt(packet: Buffer): boolean {
  const event = Events.parse(packet);
  return isNewLink(event) && event.status === CANCELLED;
}

/** For the kernel's socket, before noble binds it. The result ends every link and attempt. */
export function keepLinksInProcesses(
  binding: NobleBinding,
  socket: HciSocket,
  onFault: (error: RackError) => void,
): () => void {
  const keepers = new Map<string, ChildProcess>();
  const end = (id: string) => {
    keepers.get(id)?.kill('SIGKILL');
    keepers.delete(id);
  };

  function keep(id: string, args: string[]): void {
    end(id);
    const main = [packageFile('dist/lib/host/noble/link-keeper-main.js'), hciSocketFolder() ?? '', ...args];
    const keeper = spawn(process.execPath, main, { detached: true, stdio: ['pipe', 'ignore', 'pipe'] });
    const { pid } = keeper;
    let output = '';
    keepers.set(id, keeper);
    if (pid) processGroups.emit('started', pid);
    keeper.stderr.on('data', (text: Buffer) => (output += text.toString()));
    keeper.on('error', (error) => (output += error.message));
    keeper.on('close', () => {
      if (pid) processGroups.emit('ended', pid);
      if (keepers.get(id) !== keeper) return;
      onFault(
        new RackError("the process that keeps the adapter's link ended", {
          code: 'host-radio',
          evidence: output.trim(),
        }),
      );
    });
  }

  const [bindRaw, setFilter] = [socket.bindRaw.bind(socket), socket.setFilter.bind(socket)];
  const [write, emit] = [socket.write.bind(socket), socket.emit.bind(socket)];
  // Undefined on a user channel, where the kernel does not interfere.
  let rawDevice: number | undefined;
  let filter = '';
  socket.bindRaw = (deviceId) => {
    bindRaw(deviceId);
    rawDevice = deviceId;
    try {
      socket.bindControl();
    } catch {
      // The kernel refuses a second bind. The socket stays raw, but no longer knows it, and so never calls connect().
    }
  };
  socket.setFilter = (bytes) => {
    filter = bytes.toString('hex');
    setFilter(bytes);
  };
  socket.write = (packet) =>
    rawDevice !== undefined && CONNECTING.includes(Commands.nameIn(packet))
      ? keep(binding._pendingConnectionUuid ?? '', [String(rawDevice), filter, packet.toString('hex')])
      : write(packet);

  // For a peer that has gone, the kernel only scans, so no event ends the attempt and noble would queue all later ones.
  // We end it ourselves, and a late event must then not end the next attempt.
  const cancelConnect = binding.cancelConnect.bind(binding);
  binding.cancelConnect = (id) => {
    cancelConnect(id);
    if (binding._pendingConnectionUuid === id) binding.onLeConnComplete?.(CANCELLED);
  };
  socket.emit = (event, ...args: unknown[]) =>
    !(event === 'data' && endsCancelledAttempt(args[0] as Buffer)) && emit(event, ...args);
  binding.prependListener('connect', (id: string, error: Error | null) => error && end(id));
  binding.prependListener('disconnect', end);

  return () => [...keepers.keys()].forEach(end);
}
