// Encryption (Core Specification, 6.B.5.1.3). It starts only if the two hosts really arrived at the same key.
import type { Command } from '../../../../ble/hci-commands.js';
import { Status } from '../../../../ble/hci-values.js';
import type { Connection, Link } from '../link.js';
import { type Handlers, onLink } from './handlers.js';

function refuse(link: Link, status: number): void {
  link.central.tell({ name: 'EncryptionChange', status, encrypted: 0 });
}

function succeed(link: Link): void {
  const status = Status.Success;
  for (const end of link.ends) {
    if (link.isEncrypted) end.tell({ name: 'EncryptionKeyRefreshComplete', status });
    else end.tell({ name: 'EncryptionChange', status, encrypted: 1 });
  }
  link.isEncrypted = true;
}

function encrypt(link: Link, { rand, ediv, key }: Command<'LeEnableEncryption'>, done: () => void): void {
  const { peripheral } = link;
  if (!peripheral.device.features.includes('encryption')) {
    refuse(link, Status.UnsupportedByPeer);
    return done();
  }
  const resumeData = link.pauseData();
  const conclude = (peerKey: Buffer | undefined) => {
    if (peerKey && !peerKey.equals(key)) return link.end(Status.MicFailure);
    // A link that was encrypted may not go on in the clear.
    if (!peerKey && link.isEncrypted) return link.end(Status.KeyMissing);
    if (peerKey) succeed(link);
    else refuse(link, Status.KeyMissing);
    resumeData();
    done();
  };
  peripheral.question = { about: 'key', answer: (peerKey) => link.atNextEvent(() => conclude(peerKey)) };
  peripheral.tell({ name: 'LeLongTermKeyRequest', rand, ediv });
}

function reply({ end }: Connection, key: Buffer | undefined): number {
  const { question } = end;
  if (question?.about !== 'key') return Status.Disallowed;
  end.question = undefined;
  question.answer(key);
  return Status.Success;
}

export const ENCRYPTION: Handlers = {
  LeEnableEncryption: onLink((command, { link, end }) => {
    if (end !== link.central) return Status.Disallowed;
    link.begin(end, { run: (done) => encrypt(link, command, done) });
    return Status.Success;
  }),
  LeLongTermKeyRequestReply: onLink(({ key }, connection) => reply(connection, key)),
  LeLongTermKeyRequestNegativeReply: onLink((_, connection) => reply(connection, undefined)),
};
