import fc from 'fast-check';
import { DUMPS, STAGES } from './lives.js';

const oneOf = (list) => fc.constantFrom(...list);
const dump = fc.nat(DUMPS.length - 1);
const defect = fc.oneof(
  fc.record({
    kind: oneOf(['dump', 'dump and reboot', 'reboot']),
    at: oneOf(['boot', 'press', 'reboot', 'last press']),
    dump,
  }),
  fc.record({
    kind: oneOf(['silence', 'stall', 'refusal', 'loop', 'early dump']),
    at: oneOf(['boot', 'reboot']),
    dump,
  }),
);

export const WRAPPERS = ['none', 'catch', 'toPass', 'soft', 'test.fail', 'beforeAll', 'afterEach'];

export const lives = fc.record({
  b0: oneOf(Object.keys(STAGES.b0)),
  mcuboot: oneOf(Object.keys(STAGES.mcuboot)),
  tfm: oneOf(Object.keys(STAGES.tfm)),
  ready: fc.boolean(),
  /** How long the reset command takes, and each stage. */
  resetMs: oneOf([0, 700]),
  stageMs: oneOf([1, 80, 900]),
  chunk: oneOf([1, 7, 64, 4096]),
  defect: fc.option(defect, { freq: 3, nil: undefined }),
  rackFault: fc.option(oneOf(['press', 'reboot', 'last press']), { freq: 2, nil: undefined }),
  wrapper: oneOf(WRAPPERS),
});
