/** What kind of failure it is. Ledgers store these, so a code keeps its meaning for good. */
export type FailureCode =
  // An error that names no code has its party's.
  | 'firmware'
  | 'rack'
  | 'config'
  | 'undecided'
  // The test
  | 'assertion'
  // A kit's life
  | 'crash'
  | 'hang'
  // The host and its links
  | 'not-heard'
  | 'not-connected'
  | 'no-answer'
  | 'link-ended'
  | 'att-refused'
  | 'smp-refused'
  | 'not-secured'
  | 'wrong-passkey'
  | 'request-not-met'
  | 'missing-attribute'
  | 'malformed-value'
  | 'unresolvable-address'
  | 'host-radio'
  | 'bluez'
  | 'linux-guest'
  // The HID checks
  | 'deviation'
  // Simulations
  | 'simulator'
  | 'simulator-missing'
  | 'simulation-stalled'
  | 'unfit-executable'
  | 'out-of-boots'
  | 'no-aes'
  | 'no-lasting-address'
  // The rack and its drivers
  | 'no-key-file'
  | 'output-left-on'
  | 'lease-lost';
