/** The first bytes after a reset are easily lost, so the opening stars are optional. */
export const BOOT_BANNER = /\*{0,3} ?Booting (?!MCUboot)[^*]+\*\*\*/;

/** A bootloader may print the same banner as the application that it starts. */
export const BOOTLOADER_HANDOVER = /Starting bootloader|Jumping to the first image slot|Attempting to boot slot/;

export const FAULT =
  />>> ZEPHYR FATAL ERROR|\*{5} (?:HARD|MPU|BUS|USAGE|SECURE) FAULT \*{5}|ASSERTION FAIL|Faulting instruction address/;

/** Lines that explain why a kit will never do what a test waits for. */
export const KNOWN_CAUSES: readonly [RegExp, string][] = [
  [
    /Endpoint binding failed|HCI driver open failed/,
    'Bluetooth cannot reach its controller. On nRF5340 and nRF54H20 that means that the network core has no image: ' +
      'name the whole build folder in boards.json, not merged.hex alone.',
  ],
];
