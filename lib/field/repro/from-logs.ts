import { basename } from 'node:path';
import { QUIET_RECEIVING } from '../../samples/central-hids-lines.js';
import { literal } from '../../support/safe-text.js';
import { CRASH } from '../../zephyr/crash-lines.js';
import { type DecodedLog, type LogEvent, type Logged, ofType } from '../decode/decode.js';
import { inWords } from '../decode/story.js';
import { align, type LogSegment, type Side, SIDES } from './align.js';
import { isUartLog, scriptFromUartLogs } from './from-uart-logs.js';
import { pressesBefore, pressKey, typing } from './keys.js';
import {
  both,
  connectionStep,
  expectKeyError,
  has,
  LET_IT_SUBSCRIBE,
  lineOf,
  LINK_WAIT,
  pairingStep,
} from './link-steps.js';
import { involvesMouse, moving, withMouse } from './mouse.js';
import { withOtherErrors } from './other-errors.js';
import { restartAfter, until } from './restart.js';
import { MOST_EVENTS, notEnough, type Script, type Step, tooLong } from './script.js';

const LATE_KIT = {
  central: ['HidsCentral', 'central_hids'],
  keyboard: ['HidsKeyboard', 'peripheral_hids_keyboard'],
} as const;

/** A test that left a logged failure out would pass without reproducing the report. */
function checkExplained(scene: LogSegment, next: LogSegment | undefined): void {
  const securing = scene.opening?.type === 'connected' || scene.opening?.type === 'passkey';
  const explained = (event: LogEvent) =>
    event.type === 'error'
      ? event.refusal || (event.problem.includes('preparation failed') && has(scene, 'security-failed'))
      : event.type === 'connect-failed'
        ? next?.opening?.type === 'connected'
        : event.type !== 'known-cause' && securing && has(scene, 'security-failed') && 'reason' in event;
  const odd = ofType(both(scene), 'error', 'connect-failed', 'security-failed', 'pairing-failed', 'known-cause').find(
    (event) => !explained(event),
  );
  const [hidden] = ofType(both(scene), 'reports-hidden');
  if (hidden) throw notEnough(`from line ${hidden.line} ${QUIET_RECEIVING.text}`);
  if (odd) throw notEnough(`no press or reset explains line ${odd.line}: ${inWords(odd)}`);
}

/** Walks the log segments in order, and infers what a person must have done to cause each. */
class Inference {
  readonly script: Script;
  readonly #scenes: LogSegment[];
  readonly #mouse: boolean;
  #groups = 0;
  #bonded = false;
  /** The group of a restart, until the link that follows it is up. */
  #restartGroup: number | undefined;
  /** The keyboard still holds the link from before the central's restart. */
  #oldLinkSince: string | undefined;

  constructor(logs: DecodedLog[]) {
    this.#scenes = align(logs);
    this.#mouse = logs.some(involvesMouse);
    const sources = [...new Set(logs.map(({ name }) => basename(name)))];
    this.script = {
      title: `reproduces ${sources.join(' and ')}`,
      sources,
      fixtures: [...SIDES],
      imports: [],
      steps: [],
    };
    for (const [index, scene] of this.#scenes.entries()) {
      checkExplained(scene, this.#scenes[index + 1]);
      if (index === 0) this.#beforeAnyLink(scene);
      else this.#play(scene, index);
      if (this.#crash(scene)) break;
      if (index > 0) this.#restart(index);
    }
  }

  #add(step: Step | undefined): void {
    if (step) this.script.steps.push(step);
  }

  #optional(step: Step): void {
    this.#add({ ...step, group: ++this.#groups });
  }

  #beforeAnyLink(scene: LogSegment): void {
    const next = this.#scenes[1];
    const [unusable] = ofType(both(scene), 'report', 'key-not-sent', 'security-changed', 'disconnected', 'paired');
    if (unusable || (next && next.opening?.type !== 'connected')) {
      throw notEnough(`line ${(unusable ?? next?.opening)?.line} belongs to a link whose start is cut off`);
    }
    if (!next) return this.#withoutLink(scene);

    const firstLife = this.#scenes.slice(1);
    const end = firstLife.findIndex((one) => has(one, 'key-not-sent') || has(one, 'disconnected') || has(one, 'boot'));
    const reports = ofType(firstLife.slice(0, end < 0 ? undefined : end).flatMap(both), 'report');
    const lost = this.#mouse ? 0 : pressesBefore(reports);
    if (lost > 0) {
      const guess = 'the text does not start at "h", so keys were pressed before there was a link. They leave no line.';
      this.#add({ guess, code: [pressKey(lost)] });
      this.#joinsLate('central');
    } else if (this.#useCentral(scene.central ?? [])) this.#joinsLate('keyboard');
  }

  #joinsLate(side: Side): void {
    const [pageObject, firmware] = LATE_KIT[side];
    this.script.fixtures = [...SIDES.filter((one) => one !== side), 'station'];
    this.script.imports.push(pageObject);
    this.#add({ code: [`const ${side} = new ${pageObject}(await station.kit({ firmware: '${firmware}' }));`] });
  }

  #withoutLink(scene: LogSegment): void {
    this.script.fixtures = SIDES.filter((side) => scene[side]);
    const lines = {
      scanning: 'Scanning successfully started',
      advertising: this.#mouse ? 'Regular advertising started' : 'Advertising successfully started',
    };
    if (has(scene, 'scanning')) this.#add({ code: [`await expect(central).toLog('${lines.scanning}');`] });
    if (has(scene, 'advertising')) {
      this.#add({ code: ['await keyboard.advertise();', `await expect(keyboard).toLog('${lines.advertising}');`] });
    } else if (has(scene, 'nfc-ready')) {
      const code = [`toLog('NFC configuration done')`, `not.toLog('${lines.advertising}')`];
      const source = 'The keyboard is built with NFC pairing, and its fourth button is never pressed.';
      this.#add({ source, code: code.map((one) => `await expect(keyboard).${one};`), symptom: true });
    }
    if (scene.central && scene.keyboard) {
      this.#add({ source: 'Neither log has a connection.', code: [`await expect(central).not.toLog('Connected: ');`] });
    }
    this.#useCentral(scene.central ?? []);
  }

  #play(scene: LogSegment, index: number): void {
    const { opening } = scene;
    const [central, keyboard] = [until('boot', scene.central), until('boot', scene.keyboard)];
    let errors = ofType(keyboard, 'key-not-sent');
    let reports = central;
    const since = this.#oldLinkSince;
    const [drop] = since ? ofType(keyboard, 'disconnected') : [];
    if (opening?.type === 'connected') {
      if (has(scene, 'security-changed') && !this.#bonded) {
        const guess = 'the kits had bonded before the log begins, and were then restarted.';
        this.#add({ guess, code: ['await central.pairWith(keyboard);', 'await keyboard.reset();'] });
        this.#bonded = true;
      }
      if (has(scene, 'paired'))
        throw notEnough(`the peer at line ${opening.line} pairs without a passkey, so it is not one of these samples`);
      const step = connectionStep(scene, this.#scenes[index + 1], Boolean(drop));
      this.#add(step && { ...step, group: this.#restartGroup });
    } else if (opening?.type === 'passkey') {
      const [paired] = ofType(keyboard, 'paired');
      const early = paired && errors[0] && errors[0].line < paired.line ? errors.length : 0;
      const refusals = has(scene, 'paired')
        ? ofType(until('subscribed', central), 'error').filter(({ refusal }) => refusal === 'no link')
        : [];
      reports = central.filter((event) => !refusals.some((refusal) => refusal === event));
      this.#add({ ...pairingStep(scene, early, refusals.length), group: this.#restartGroup });
      this.#bonded ||= has(scene, 'paired');
      if (early) {
        // The last early press may straddle the subscription, so that only its release arrives.
        const [first] = ofType(central, 'report');
        [errors, reports] = [[], reports.filter((event) => event !== first || first.bytes.some(Boolean))];
      }
    } else if (opening) this.#optional(this.#control(scene, opening, index));

    const late = errors.filter(({ line }) => drop && line > drop.line);
    // Pressing keys just before a timeout would make the test a race, so they are pressed with the keys that fail after
    // it.
    const raced = late.length > 0 ? ofType(reports, 'report').filter(({ text }) => text).length : 0;
    this.#useCentral(late.length > 0 ? reports.filter(({ type }) => type !== 'report') : reports);
    this.#failKeys(errors.filter((error) => !late.includes(error)));
    if (!drop) return;
    this.#oldLinkSince = undefined;
    this.#add({
      source: `From the keyboard's line ${drop.line}: the link from before the restart times out.`,
      guess:
        raced > 0
          ? `the keys that still arrived (${raced}) came before this. They are pressed after it, to avoid a race.`
          : undefined,
      code: [
        `await expect(keyboard).toLog('Disconnected from', { since: ${since}, ${LINK_WAIT} });`,
        ...LET_IT_SUBSCRIBE,
      ],
      group: this.#restartGroup,
    });
    this.#failKeys(late, raced);
  }

  #control(scene: LogSegment, opening: LogEvent, index: number): Step {
    const source = lineOf(scene);
    if (opening.type === 'protocol-mode') {
      const seen = `await expect(keyboard).toLog('${opening.mode === 'boot' ? 'Boot' : 'Report'} mode entered');`;
      return { source, code: [`await central.setProtocolMode('${opening.mode}');`, seen] };
    }
    const mode = ofType(this.#scenes.slice(0, index).flatMap(both), 'protocol-mode', 'connected').at(-1);
    const inBoot = mode?.type === 'protocol-mode' && mode.mode === 'boot';
    const withResponse = opening.type === 'caps-lock' ? opening.withResponse : !inBoot;
    const arrived = !scene.keyboard
      ? `central).toLog(/Caps lock sen[dt]/`
      : `keyboard).toLog('Output report has been received'`;
    return {
      source,
      guess: scene.central ? undefined : "which of the central's two caps lock buttons it was.",
      code: [
        `await central.toggleCapsLock(${withResponse ? '{ withResponse: true }' : ''});`,
        `await expect(${arrived});`,
      ],
    };
  }

  /** Adds steps for keys that arrived and presses that the central refused. Returns whether there were any. */
  #useCentral(events: LogEvent[]): boolean {
    const before = this.script.steps.length;
    let reports: Logged<'report'>[] = [];
    const flush = () => {
      const [first] = reports;
      if (!first) return;
      if (reports.some(({ bytes, size }) => bytes.length !== (this.#mouse ? size : 8)))
        throw notEnough(`the reports from line ${first.line} are cut off, or not a keyboard's`);
      const { code, clean } = (this.#mouse ? moving : typing)(reports);
      this.#optional({ source: `From the central's line ${first.line}.`, code, symptom: !clean });
      reports = [];
    };
    for (const event of events) {
      if (event.type === 'report') reports.push(event);
      if (event.type !== 'error' || !event.refusal) continue;
      flush();
      const anyButton = event.refusal !== 'not in boot mode';
      this.#optional({
        source: `From the central's line ${event.line}.`,
        guess: anyButton ? 'more than one button prints this.' : undefined,
        code: [`expect(await central.refusalOf(${anyButton ? 3 : 1})).toBe(${literal(event.refusal)});`],
      });
    }
    flush();
    return this.script.steps.length > before;
  }

  #failKeys(errors: Logged<'key-not-sent'>[], morePresses = 0): void {
    const [first] = errors;
    if (!first) return;
    this.#optional({
      source: `From the keyboard's line ${first.line}.`,
      guess: 'it was the first button and not Shift. A press and its release each fail once.',
      code: [pressKey(Math.ceil(errors.length / 2) + morePresses), expectKeyError(first.reason)],
      symptom: true,
    });
  }

  #crash(scene: LogSegment): boolean {
    const side = SIDES.find((one) => ofType(scene[one] ?? [], 'crash').length > 0);
    const [crash] = ofType((side && scene[side]) ?? [], 'crash');
    if (!side || !crash) return false;
    if (!scene.opening)
      throw notEnough(`the ${side} crashes at line ${crash.line}, before anything that a test could do`);
    const { steps } = this.script;
    steps.splice(
      steps.findLastIndex(({ code }) => code[0]?.startsWith('const central') || code[0]?.startsWith('const keyboard')) +
        1,
      0,
      {
        code: [`${side}.expectCrash();`, `const beforeCrash = ${side}.mark();`],
      },
    );
    this.#add({
      source: `From the ${side}'s line ${crash.line}. What follows the crash is left out.`,
      code: [
        `await expect(${side}).toLog(${literal(crash.text.slice(crash.text.search(CRASH)))}, { since: beforeCrash });`,
      ],
      symptom: true,
    });
    return true;
  }

  #restart(index: number): void {
    const restart = restartAfter(this.#scenes, index, this.#bonded);
    if (!restart) return;
    this.#oldLinkSince = restart.mark;
    this.#restartGroup = ++this.#groups;
    this.#add({ ...restart.step, group: this.#restartGroup });
  }
}

export function scriptFromLogs(logs: DecodedLog[]): Script {
  if (logs.every(isUartLog)) return scriptFromUartLogs(logs);
  const long = logs.find(({ events }) => events.length > MOST_EVENTS);
  if (long) throw tooLong(long.name);
  const script = withOtherErrors(new Inference(logs).script, logs);
  if (!script.steps.some(({ code }) => code.some((line) => line.includes('expect(')))) {
    throw notEnough('they show no outcome to assert');
  }
  return logs.some(involvesMouse) ? withMouse(script) : script;
}
