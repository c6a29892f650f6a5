// The lives of a kit, healthy and not. JavaScript, so that a Playwright test can play them too.

const SDK = ['*** Booting nRF Connect SDK v3.1.1-e2a97fe2578a ***', '*** Using Zephyr OS v4.1.99-ff8f0c579eeb ***'];
const B0 = [
  'Fprotect disabled. No protection applied.',
  'Attempting to boot slot 0.',
  'Attempting to boot from address 0x8200.',
  'I: Firmware signature verified.',
  'Firmware version 1',
];
const OWN_BANNER = [
  '*** Booting MCUboot v2.1.0-dev-9b4ae4cbc9e2 ***',
  '*** Using nRF Connect SDK v3.1.1-e2a97fe2578a ***',
];
const MCUBOOT = [
  'I: Starting bootloader',
  'I: Image index: 0, Swap type: none',
  'I: Bootloader chainload address offset: 0x10000',
  'I: Jumping to the first image slot',
];
const TFM = [
  'All pins have been configured as non-secure',
  '\x1b[1;34mBooting TF-M v2.1.0\x1b[0m',
  '[Sec Thread] Secure image initializing!',
  'Creating an empty ITS flash layout.',
];

/** What each stage may print. */
export const STAGES = {
  b0: { absent: [], 'with a banner': [...SDK, ...B0], 'with no banner': B0 },
  mcuboot: {
    absent: [],
    'with its own banner': [...OWN_BANNER, ...MCUBOOT],
    "with the SDK's banner": [...SDK, ...MCUBOOT],
    'with no banner': MCUBOOT,
    'with only its banner': OWN_BANNER,
  },
  tfm: { absent: [], talking: TFM, terse: ['Booting TF-M v1.8.0'] },
};
export const APPLICATION = [...SDK, '[00:00:00.010,000] <inf> mcuboot_util: Image index: 0, Swap type: none', 'ready'];

export const DUMPS = [
  [
    'E: ***** MPU FAULT *****',
    'E: Faulting instruction address (r15/pc): 0x00002681',
    'E: >>> ZEPHYR FATAL ERROR 2: Stack overflow on CPU 0',
  ],
  ['ASSERTION FAIL [count > 0] @ src/main.c:12'],
  ['uart:~$ FATAL ERROR: SecureFault', 'Here is some context for the exception:', '        PC:   0x000217B6'],
  ['FATAL ERROR: Platform external interrupt (IRQn): 0x00000003', 'Platform Exception: SPU Fault'],
  ['[00:00:09.000,000] <err> os:  mcause: 2, Illegal instruction'],
  ['SoftDevice Controller ASSERT: 53, 345'],
  ['[00:00:09.000,000] <err> mpsl_init: MPSL ASSERT: 112, 2185'],
  ['Task watchdog channel 1 callback, thread: control'],
  ['E: #CD:BEGIN#', 'E: #CD:5a4501000300050000000000'],
  ['Exiting due to fatal error'],
  ['abort()'],
];

/** Makes a scripted kit lead this life. Its defect shows once, as an intermittent one would; `onDefect` says when. */
export function lead(life, script, clock, { RackError, onDefect }) {
  const stages = [STAGES.b0[life.b0], STAGES.mcuboot[life.mcuboot], STAGES.tfm[life.tfm]].filter(
    (lines) => lines.length > 0,
  );
  const pause = (ms) => new Promise((resolve) => clock.after(ms, resolve));
  const counts = { resets: 0, presses: 0 };
  let [running, generation] = [false, 0];
  const say = (lines) => {
    const text = lines.map((line) => `${line}\r\n`).join('');
    for (let at = 0; at < text.length; at += life.chunk) script.print(text.slice(at, at + life.chunk));
  };
  async function boot(parts = [...stages, APPLICATION], stageMs = life.stageMs) {
    const own = ++generation;
    running = false;
    for (const lines of parts) {
      await pause(stageMs);
      if (own !== generation) return;
      say(lines);
    }
    running = parts.at(-1) === APPLICATION;
  }
  const defectAt = (moment) => (life.defect?.at === moment ? life.defect.kind : undefined);
  function crash(kind) {
    running = false;
    if (kind !== 'reboot') say(DUMPS[life.defect.dump]);
    if (kind !== 'dump') void boot(undefined, 1);
    onDefect();
  }
  function rackFault(moment) {
    if (life.rackFault !== moment) return;
    clock.after(5, () => script.hangUp(new RackError('the relay board did not answer')));
  }

  async function start(kind) {
    if (['silence', 'stall', 'refusal', 'loop', 'early dump'].includes(kind)) onDefect();
    if (kind === 'silence') return boot([]);
    if (kind === 'stall') return boot(stages);
    if (kind === 'refusal') return boot([[...SDK, MCUBOOT[0], 'E: Unable to find bootable image']], 1);
    if (kind === 'early dump') for (let n = 0; n < 3; n++) say(DUMPS[life.defect.dump]);
    if (kind === 'loop') for (let n = 0; n < 4; n++) say([...stages, APPLICATION].flat());
    await boot();
    // Later than the reset command, which may itself boot a kit twice.
    if (kind === 'dump' || kind === 'dump and reboot' || kind === 'reboot')
      clock.after(life.resetMs + 1, () => generation === counts.boot && crash(kind));
    counts.boot = generation;
  }
  script.onReset = async () => {
    const moment = ['boot', 'reboot'][counts.resets++];
    rackFault(moment);
    void start(defectAt(moment ?? 'never'));
    await pause(life.resetMs);
  };
  script.onButton = (_, pressed) => {
    if (!pressed) return;
    const moment = ['press', 'last press'][counts.presses++] ?? 'never';
    rackFault(moment);
    if (running) say(['pong']);
    if (defectAt(moment)) clock.after(moment === 'press' ? 1 : 300, () => crash(life.defect.kind));
  };
}

/** The test that every life meets. `wrap` goes around each part that could fail. */
export async function exercise(life, station, expect, wrap = (part) => part()) {
  const kit = await station.kit({ firmware: 'app', ...(life.ready && { ready: /^ready/ }) });
  const ping = async () => {
    await kit.button(1).press();
    await expect(kit).toLog('pong', { timeout: 1000 });
  };
  for (const part of [ping, () => kit.reset(), ping]) await wrap(part);
}
