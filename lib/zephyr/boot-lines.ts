/** The first bytes after a reset are easily lost, so the opening stars are optional. */
export const BOOT_BANNER = /\*{0,3} ?Booting (?!MCUboot)[^*]+\*\*\*/;

/** The line after a banner, which does not show which program printed it. */
export const BANNER_TAIL = /\*\*\* Using [^*]+\*\*\*/;

/** In the order in which they run. */
export const STAGES = ['the immutable bootloader', 'MCUboot', 'TF-M'] as const;
export type Stage = (typeof STAGES)[number];

/** The last line that MCUboot prints. */
export const HANDOVER = /Jumping to the (?:first )?image slot/;

/** MCUboot begins to move an image, and may then be silent for long. */
export const SWAP = /Starting swap using|Swap type: (?:test|perm|revert)|upgrade secondary slot -> primary slot/;

/** Each match is printed once a boot. "Swap type" is left out, since applications print that too. */
const STAGE_LINES: Record<Stage, RegExp> = {
  'the immutable bootloader': /Attempting to boot (?:slot \d|from address 0x[0-9a-f]+)\./,
  MCUboot: new RegExp(
    `Booting MCUboot|Starting (?:Direct-XIP )?bootloader\\s*$|Bootloader chainload address|${HANDOVER.source}`,
    'm',
  ),
  'TF-M':
    /Booting TF-?M v?\d|\[Sec Thread\] Secure image initializing|Beginning TF-M provisioning|All pins have been configured as non-secure/,
};

export const ANY_STAGE_LINE = new RegExp(
  Object.values(STAGE_LINES)
    .map(({ source }) => source)
    .join('|'),
  'm',
);

export function stageIn(text: string): { stage: Stage; words: string } | undefined {
  for (const stage of STAGES) {
    const words = STAGE_LINES[stage].exec(text)?.[0];
    if (words) return { stage, words };
  }
  return undefined;
}

/** Lines with which a bootloader gives up. One bad slot is not among them, because the bootloader tries the other. */
export const REFUSAL = new RegExp(
  [
    'Unable to find bootable image',
    'No bootable image found',
    'Failed to protect (?:B0|b0n|mcuboot) flash',
    'Failed to provide ext APIs to image',
    'Hardware Unique Key not present',
    'Cannot load the Hardware Unique Key',
    '(?:E:|mcuboot:|\\[ERR\\]) (?:panic!|Never should get here)',
  ].join('|'),
);

export const FLOW_CONTROL_REFUSED =
  "The controller refuses the buffers that the host offers for flow control, as Qualcomm's do, and as Zephyr's does if they are " +
  'smaller than its packets. Build the firmware with CONFIG_BT_HCI_ACL_FLOW_CONTROL=n.';

export const NO_CONTROLLER: [sign: RegExp, cause: string] = [
  /Endpoint binding failed|HCI driver open failed/,
  'Bluetooth cannot reach its controller. On nRF5340 and nRF54H20 that means that the network core has no image: ' +
    'name the whole build folder in boards.json, not merged.hex alone.',
];

export const PEER_DEBUG_KEY = /Remote is using Debug Public key/;

/** Lines that explain why a kit will never do what a test waits for. */
export const KNOWN_CAUSES: readonly [RegExp, string][] = [
  NO_CONTROLLER,
  [/opcode 0x0c33 status 0x12/, FLOW_CONTROL_REFUSED],
  [
    PEER_DEBUG_KEY,
    "This kit's peer pairs with the specification's debug key. Zephyr drops such a bond when the link ends.",
  ],
];
