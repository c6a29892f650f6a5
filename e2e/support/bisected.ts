import { join } from 'node:path';
import { writeModelBuild } from '../../lib/backends/virtual/image.js';
import { project } from './project.js';
import { simulatedBoards } from './shared-run.js';
import { TYPES_H } from './specs.js';

export const BISECT = ['bisect', '--firmware', 'peripheral_hids_keyboard', '--test', 'types'];
export const BUILDS = Array.from({ length: 32 }, (_, index) => `builds/${index}`);

/** A project with these builds of the keyboard, which has a defect from number 21 on. */
export function withBuilds(boards = simulatedBoards({ nfc: false })) {
  const user = project({
    'boards.json': boards,
    'tests/types.spec.ts': TYPES_H,
    'real.hex': ':00000001FF\n',
  });
  for (const [index, build] of BUILDS.entries()) {
    const defects = index >= 21 ? ['wrong-key'] : [];
    const image = { model: 'peripheral_hids_keyboard', sdk: `3.1.${index}`, nfc: false, defects };
    writeModelBuild(join(user.folder, build), image);
  }
  return user;
}
