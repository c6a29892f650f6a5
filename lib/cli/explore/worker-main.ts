// Runs the episodes that `hilwright explore` sends, each on a newly leased station.
import { join } from 'node:path';
import { type Episode, needsOf, playEpisode } from '../../hid-checks/explore/episode.js';
import { loadInventory } from '../../rack/inventory/load.js';
import { LeasedStation } from '../../rack/leased-station.js';
import { Rack } from '../../rack/rack.js';
import { writeTimeline } from '../../reports/timeline/write.js';
import { AttemptLog } from '../../verdict/attempt-log.js';
import { failureOf, unwritten } from '../../verdict/failure.js';
import type { LeaseRecord } from '../../verdict/ledger.js';
import { forCommand, terminalRunner } from '../terminal-runner.js';
import { type Answer, errorAnswer, folderOf, type Job } from './worker.js';

let rack: Rack | undefined;

function rackFor({ choice }: Job): Rack {
  const inventory = loadInventory('.', choice);
  for (const station of inventory.selected)
    if (station.backend === 'babblesim' && station.options.pace === 'lock-step') station.options.pace = 'on-demand';
  return new Rack(inventory);
}

/** Runs one episode, and keeps its timeline unless it passes. */
async function playOn(leased: LeasedStation, job: Job, log: AttemptLog, lease: LeaseRecord): Promise<Episode> {
  const { timeline } = leased.context;
  const keep = (test: string, time: number, message: string) => {
    const header = {
      test,
      backend: leased.offer.backend,
      station: lease.station,
      kits: lease.kits,
      failure: { time, message },
    };
    const writing = writeTimeline(join(job.runFolder, lease.folder), header, timeline.all());
    return writing.catch((error: unknown) => log.fail(failureOf(unwritten(error))));
  };
  log.follow(lease, timeline);
  const episode = await playEpisode(leased, job.subject, job.steps, log).catch(async (error: unknown) => {
    await keep(job.attempt.key, timeline.now(), String(error));
    throw error;
  });
  if (episode.failure) await keep(episode.failure.symptom, episode.failure.timeMs, episode.failure.message);
  return episode;
}

async function answer(job: Job): Promise<Answer> {
  const log = new AttemptLog(job.runFolder, job.attempt.key, job.attempt.retry);
  let episode: Episode | undefined;
  try {
    rack ??= rackFor(job);
    log.add({ type: 'begin', at: new Date().toISOString() });
    log.add({ type: 'request', backend: rack.backend });
    const held = await rack.leaseFor(needsOf(job.subject), [], forCommand('explore'));
    const folder = folderOf(job.attempt);
    let taken: LeasedStation | undefined;
    try {
      const lease = log.lease(held.offer.name, folder, true);
      await LeasedStation.during(rack, held, terminalRunner, async (leased) => {
        episode = await playOn((taken = leased), job, log, lease);
      });
    } finally {
      taken?.context.timeline.close();
      log.add({ type: 'release', folder, silent: [] });
      await held.lease.release();
    }
    log.add({ type: 'asserted' });
    if (log.writeError) throw log.writeError;
  } catch (error) {
    log.fail(failureOf(error));
    // A fault while the station is closed does not undo a finding.
    if (!episode?.failure) return errorAnswer(error);
  }
  return { episode: episode as Episode };
}

process.on('message', (job: Job) => void answer(job).then((result) => process.send?.(result)));
// Exit with the parent. Leases and outputs are then freed as after a kill.
process.on('disconnect', () => process.exit());
