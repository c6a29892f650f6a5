import { BANNER_TAIL, BOOT_BANNER, HANDOVER, REFUSAL, type Stage, stageIn, STAGES, SWAP } from './boot-lines.js';
import { CRASH, LOG_PREFIX } from './crash-lines.js';
import { Prompts } from './prompts.js';

export type Phase = 'off' | 'reset' | 'bootloader' | 'application' | 'crashed';

/** The firmware's own console patterns, as given to `station.kit()`. */
interface OwnLines {
  banner?: RegExp;
  ready?: RegExp;
  crashLine?: RegExp;
  bootloaderBanners?: number;
}

/** What a line changed. */
export interface LifeChange {
  /** The application begins with this line. */
  booted?: true;
  crash?: string;
  /** Set if the kit may have restarted, but the console cannot show it. */
  doubt?: string;
}

/** Attaching the debugger may restart a kit before the reset itself does. */
const BOOTS_OF_A_RESET = 2;
/** The immutable bootloader, MCUboot and the application. */
const MOST_BANNERS = 3;
/** A bootloader's own lines follow its banner at once, but checking an image takes time. */
const OWN_LINE_MS = 2000;
const NEXT_STAGE_MS = 10_000;

const BEGAN_EARLY = 'the test began while a silent bootloader still ran';

const rankOf = (stage: Stage | undefined) => (stage ? STAGES.indexOf(stage) : -1);

/** One pass through the bootloaders into the application. */
class Boot {
  stage: Stage | undefined;
  readonly stageLines = new Set<string>();
  readonly banners: string[] = [];
  /**
   * For firmware with a custom banner: how many of Zephyr's banners have come, and whether one came since the last
   * stage.
   */
  stockBanners = { count: 0, isLatest: false };
  handedOver = false;
  swapping = false;
  /** When the latest program that may be the application began, and what has happened since. */
  began = { time: 0, spoke: false, usedByTest: false, bannerDue: false, tails: new Set<string>() };
}

/**
 * A kit's boot and crash state, from its console. A boot that follows neither a reset nor a crash is itself a crash.
 */
export class Life {
  phase: Phase = 'off';
  own: OwnLines = {};
  readonly prompts = new Prompts();
  /** The kit has been seen to start, so its console and its reset work, and its output is this image's. */
  hasStarted = false;
  /** A dump came while the first reset was under way, so it may be the last image's or this one's. */
  sawStrayDump = false;

  #boot = new Boot();
  #bootsPermitted = 0;
  #resetting = false;
  #dumpedBefore = false;
  readonly #dump = new Set<string>();

  /** The latest bootloader that spoke in this boot. */
  get stage(): Stage | undefined {
    return this.#boot.stage;
  }

  get swapping(): boolean {
    return this.phase === 'bootloader' && this.#boot.swapping;
  }

  /** Nothing has followed the banner, and a bootloader may print the same one as an application. */
  get bannerIsAmbiguous(): boolean {
    const { stage, began } = this.#boot;
    return this.phase === 'application' && !this.own.banner && !began.spoke && rankOf(stage) < rankOf('MCUboot');
  }

  /** Whether ordinary lines would leave the state unchanged. */
  get isSteady(): boolean {
    return this.phase === 'application' && this.#boot.began.spoke;
  }

  /** Ignores all output, even a banner, until the next reset. */
  stop(): void {
    this.phase = 'off';
  }

  resetBegan(): void {
    this.phase = 'reset';
    this.#boot = new Boot();
    this.#bootsPermitted = BOOTS_OF_A_RESET;
    this.#resetting = true;
    this.#dumpedBefore ||= this.sawStrayDump;
    this.sawStrayDump = false;
    this.#dump.clear();
  }

  resetEnded(): void {
    this.#resetting = false;
    this.#bootsPermitted = this.phase === 'reset' || this.phase === 'crashed' ? 1 : 0;
  }

  /** The test has pressed a button or written to the console. */
  used(): void {
    this.#boot.began.usedByTest = true;
  }

  /** Where in this line a banner begins, or -1. */
  bannerAt(text: string): number {
    return this.phase === 'off' ? -1 : text.search(this.own.banner ?? BOOT_BANNER);
  }

  read(text: string, time: number): LifeChange {
    if (this.bannerAt(text) >= 0) return this.#banner(text, time);
    if (this.#meansCrash(text)) return this.#dumpLine(text);
    if (this.phase === 'off') return {};
    if (BOOT_BANNER.test(text)) return this.#stockBanner(time);
    if (this.phase === 'application' && BANNER_TAIL.test(text)) return this.#tail(text, time);
    const inBootloader = this.phase === 'reset' || this.phase === 'bootloader' || this.bannerIsAmbiguous;
    if (inBootloader && REFUSAL.test(text)) return this.crash(`its bootloader refused the image: ${text.trim()}`);
    const found = stageIn(text);
    return found ? this.#stageLine(found.stage, found.words, time) : this.#plainLine(text, time);
  }

  /** Checks an unfinished line, since a crash may cut its own line short. */
  readUnfinished(text: string): LifeChange {
    return this.#meansCrash(text) && this.phase !== 'crashed' && this.#dumpIsOurs
      ? this.crash(`crashed: ${text.trim()}`)
      : {};
  }

  crash(problem: string): LifeChange {
    this.phase = 'crashed';
    this.#bootsPermitted = 1;
    return { crash: problem };
  }

  #has(text: string, pattern: RegExp | undefined): boolean {
    return pattern !== undefined && this.prompts.matches(text, pattern);
  }

  #meansCrash(text: string): boolean {
    const { crashLine } = this.own;
    if (CRASH.test(text)) return true;
    return (
      crashLine !== undefined && (this.#has(text, crashLine) || this.#has(text.replace(LOG_PREFIX, ''), crashLine))
    );
  }

  get #dumpIsOurs(): boolean {
    return this.hasStarted || (this.phase !== 'off' && (!this.#resetting || this.#dumpedBefore));
  }

  #dumpLine(text: string): LifeChange {
    if (this.phase === 'off' && !this.hasStarted) return {};
    // A dump prints each line once, so a repeated line starts another dump.
    const words = text.replace(/^.*\[[\d:.,]+\]/, '');
    const isAnother = this.#dump.has(words);
    if (isAnother) this.#dump.clear();
    this.#dump.add(words);
    if (isAnother || (this.#dumpIsOurs && this.phase !== 'crashed')) return this.crash(`crashed: ${text.trim()}`);
    this.sawStrayDump ||= !this.#dumpIsOurs;
    return {};
  }

  #stageLine(stage: Stage, words: string, time: number): LifeChange {
    const { stageLines, began, stage: reached } = this.#boot;
    const isNew = !stageLines.has(words) && rankOf(stage) >= rankOf(reached);
    if (isNew && this.phase === 'application' && this.own.banner) return this.#plainLine(words, time);
    const goesOn = isNew && (this.phase === 'bootloader' || this.#justBegan(time));
    const wasMistaken = isNew && this.bannerIsAmbiguous && time - began.time < OWN_LINE_MS;
    const turn = goesOn ? {} : wasMistaken ? { doubt: BEGAN_EARLY } : this.#beginBoot();
    this.phase = 'bootloader';
    this.#boot.stage = stage;
    this.#boot.stageLines.add(words);
    this.#boot.handedOver = HANDOVER.test(words);
    this.#boot.stockBanners.isLatest = false;
    return turn;
  }

  #justBegan(time: number): boolean {
    const { began } = this.#boot;
    return this.phase === 'application' && !began.usedByTest && time - began.time < OWN_LINE_MS;
  }

  /**
   * Handles Zephyr's banner in firmware that has a custom one. A deferred log prints it just after the custom banner.
   */
  #stockBanner(time: number): LifeChange {
    const { count, isLatest } = this.#boot.stockBanners;
    const goesOn = this.phase === 'bootloader' ? count < MOST_BANNERS : this.#justBegan(time) && !isLatest;
    const turn = goesOn ? {} : this.#beginBoot();
    if (!goesOn) this.phase = 'bootloader';
    this.#boot.stockBanners = { count: this.#boot.stockBanners.count + 1, isLatest: true };
    return turn;
  }

  /** A late or repeated tail line shows a boot whose banner was damaged. */
  #tail(text: string, time: number): LifeChange {
    const { tails, time: beganAt } = this.#boot.began;
    const words = BANNER_TAIL.exec(text)?.[0] ?? '';
    const isFirst = !tails.has(words) && time - beganAt < OWN_LINE_MS;
    tails.add(words);
    if (isFirst && !(this.#boot.began.usedByTest && this.#boot.began.spoke)) return {};
    const turn = this.#beginBoot();
    this.phase = 'bootloader';
    return this.own.banner ? turn : { ...turn, ...this.#beginApplication(time) };
  }

  #banner(text: string, time: number): LifeChange {
    const words = text.replace(/^[\s*]+|[\s*]+$/g, '');
    const turn = this.#continuation(words, time) ?? this.#beginBoot();
    if (this.#boot.banners.push(words) > (this.own.bootloaderBanners ?? 0))
      return { ...turn, ...this.#beginApplication(time) };
    this.phase = 'bootloader';
    return turn;
  }

  /** Undefined where this banner begins another boot. */
  #continuation(words: string, time: number): LifeChange | undefined {
    const { banners, began } = this.#boot;
    if (this.phase === 'bootloader') return {};
    if (this.phase !== 'application' || time - began.time > NEXT_STAGE_MS) return undefined;
    if (began.bannerDue) return began.usedByTest ? undefined : {};
    if (!this.bannerIsAmbiguous || this.own.bootloaderBanners !== undefined || banners.length === MOST_BANNERS)
      return undefined;
    if (!banners.includes(words)) return began.usedByTest ? { doubt: BEGAN_EARLY } : {};
    if (began.usedByTest || this.#bootsPermitted > 0 || banners.at(-1) !== words) return undefined;
    return {
      doubt: 'printed the same banner twice in a row: either it restarted, or the first was a silent bootloader',
    };
  }

  #plainLine(text: string, time: number): LifeChange {
    const { began, handedOver } = this.#boot;
    began.spoke ||= this.phase === 'application';
    this.#boot.swapping ||= SWAP.test(text);
    // After a bootloader of this boot the line cannot be old output, so the application needs no banner.
    const isApplication =
      this.phase === 'bootloader' && !this.own.banner && (handedOver || this.#has(text, this.own.ready));
    return isApplication ? this.#beginApplication(time, true) : {};
  }

  #beginBoot(): LifeChange {
    this.#boot = new Boot();
    this.hasStarted = true;
    this.#dump.clear();
    if (this.#bootsPermitted-- > 0) return {};
    this.#bootsPermitted = 0;
    return {
      crash: this.#resetting
        ? 'is in a boot loop: it booted more often than a reset can cause'
        : 'rebooted unexpectedly',
    };
  }

  #beginApplication(time: number, bannerDue = false): LifeChange {
    this.phase = 'application';
    this.#boot.began = { time, spoke: bannerDue, usedByTest: false, bannerDue, tails: new Set() };
    return { booted: true };
  }
}
