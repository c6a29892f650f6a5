export interface RecordedPacket {
  /** Counts records of every kind from 1, as Wireshark does. For a text capture it is the line number. */
  number: number;
  timeMs: number;
  direction: 'sent' | 'received';
  adapter: number;
  /** With its H4 type. A recorder may have kept only its start. */
  data: Buffer;
}

/** The HCI packets of a file. */
export interface Recording {
  format: string;
  packets: RecordedPacket[];
  /** Descriptions of what is missing from the recording. */
  losses: string[];
}

/** No HCI packet is longer, so a longer record means that the file is damaged. */
export const LONGEST_RECORD = 2 ** 17;

export const endsEarly = (number: number, isDamaged: boolean): string =>
  isDamaged
    ? `Packet ${number} is damaged, and nothing after it could be read.`
    : `The capture is cut short in packet ${number}.`;
