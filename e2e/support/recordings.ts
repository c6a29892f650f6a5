import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const folder = join(import.meta.dirname, '..', 'recordings');

export const scenariosOf = (subject) => readdirSync(folder).filter((name) => name.startsWith(`${subject}_`));
/** Those of the central and the keyboard. */
export const SCENARIOS = readdirSync(folder).filter((name) => !/^(mouse|nus|shell)_|\.md$/.test(name));
export const recordedTimeline = (scenario) => JSON.parse(readFileSync(join(folder, scenario, 'timeline.json'), 'utf8'));
export const recordedLog = (scenario, kit) => readFileSync(join(folder, scenario, `${kit}.log`));

export const logsOf = (scenario) =>
  ['central', 'keyboard', 'mouse'].map((kit) => join(folder, scenario, `${kit}.log`)).filter(existsSync);
