import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { DEFAULT_BUTTONS, DEFAULT_LEDS, parsePin } from '../../lib/backends/babblesim/options.js';
import { kitNames, openSimulatedStation } from '../../lib/backends/babblesim/station.js';
import { LeasedStation } from '../../lib/rack/leased-station.js';
import { Station } from '../../lib/rack/station.js';
import { scratch } from './scratch.js';
import { testContext } from './scripted-kits.js';

export const standIn = (name, flags = '') =>
  `#!/bin/sh\nexec ${process.execPath} ${join(import.meta.dirname, name)} ${flags} "$@"\n`;

/** The files of a BabbleSim installation, whose AES library has this content. */
export const installation = (aes = '\x7fELF\x01') => ({
  'bsim/bin/bs_2G4_phy_v1': standIn('fake-phy.cjs'),
  [aes ? 'bsim/lib/libCryptov1.so' : 'bsim/lib/other.so']: aes,
});

/** A leased `babblesim` station on the stand-ins. `beforeRecord` is awaited whenever the station's record is used. */
export async function simulatedStation({ flags = '', beforeRecord = async () => {}, ...given } = {}) {
  const folder = scratch({ ...installation(given.aes), 'zephyr.exe': standIn('fake-bsim-device.cjs', flags) });
  vi.stubEnv('BSIM_OUT_PATH', join(folder, 'bsim'));
  const [buttons, leds] = [DEFAULT_BUTTONS, DEFAULT_LEDS].map((pins) => pins.map(parsePin));
  const options = { buttons, leds, pace: 'lock-step', kits: 2, boots: 6, seed: 1, ...given };
  const sourceOf = () => join(folder, 'zephyr.exe');
  const offer = {
    name: 'sim',
    backend: 'babblesim',
    kits: kitNames(options).map((name) => ({ name, buttons: [], leds: [], lacks: () => undefined })),
    open: ({ onFault }) => openSimulatedStation(options, { onFault, sourceOf, guard: async () => async () => {} }),
  };
  const rack = { record: () => beforeRecord().then(() => ({ holds: {}, faults: [] })), update: beforeRecord };
  const lease = { signal: new AbortController().signal, confirm: async () => {} };
  const leased = await LeasedStation.open(rack, { offer, lease }, testContext().runner);
  let closing;
  const close = () => (closing ??= leased.close());
  onTestFinished(() => close().finally(() => vi.unstubAllEnvs()));
  const [station, { timeline }] = [new Station(leased), leased.context];
  return {
    timeline,
    close,
    kit: () => station.kit({ firmware: 'app' }),
    conclude: () => leased.conclude({ passedSoFar: true }),
    /** What follows this word in each line that begins with it. */
    printed: (word, kit = 'kit1') =>
      timeline
        .follow(kit, 'line')()
        .flatMap(({ text }) => (text.startsWith(`${word} `) ? text.slice(word.length + 1) : [])),
  };
}
