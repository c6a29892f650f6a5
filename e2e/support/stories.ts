import { storyLinesOf } from '../../lib/field/decode/story.js';

export const storyOf = (log) => [...storyLinesOf(log)].join('\n');
