import { withoutPrefixes } from '../../zephyr/log-format.js';
import { type Line, type Lines, someLine } from '../lines.js';
import { sampleStartedIn } from './rules.js';

/** The devices of one paste, in the order in which they appear, and the device of each line. */
export interface Owners {
  devices: string[];
  of(line: Line): string;
}

type NameIn = (text: string) => string | undefined;

const ROLE = String.raw`(?:central|peripheral|keyboard|mouse|dongle|left|right|server|client|initiator|reflector|advertiser|scanner|sender|receiver|(?:app|net)(?:work|lication)? ?core|(?:device|board|kit|node|dut) ?#?\w)`;
const TAG = new RegExp(String.raw`\b(d_\d+): @\d|^\[(${ROLE}|(?:/dev/)?tty\w+|COM\d+)\]:? `, 'i');
const HEADING = new RegExp(
  String.raw`^[#*=/_\s-]*(?:(?:logs?|output|console) (?:from|of|on|for) )?(?:on )?(?:the )?(${ROLE})\w*(?: (?:side|half|device|board|log|logs|output|console|\([^)]{1,40}\)))*[:#*=_\s-]*$`,
  'i',
);
const OWN_ADDRESS = /(?<!Remote )Identity(?:\[0\])?: (?:[PR]:)?((?:[0-9a-f]{2}:){5}[0-9a-f]{2})/i;
const MOST_DEVICES = 32;

/** A name applies from its line on. With `fromBanner` it applies from the preceding banner. */
function ownersBy(lines: Lines, nameIn: NameIn, { fromBanner = false } = {}): Owners | undefined {
  const devices: string[] = [];
  const owners = new Uint8Array(lines.count + 1);
  let [owner, since] = [0, 0];
  let banner: number | undefined;
  for (const { text, number } of lines) {
    if (fromBanner && text.includes('*** Booting')) banner = number;
    const name = nameIn(text);
    if (!name) continue;
    if (!devices.includes(name) && devices.push(name) > MOST_DEVICES) return undefined;
    owners.fill(owner, since, banner ?? number);
    [owner, since, banner] = [devices.indexOf(name), banner ?? number, undefined];
  }
  if (devices.length < 2) return undefined;
  owners.fill(owner, since);
  return { devices, of: ({ number }) => devices[owners[number] ?? 0] ?? '' };
}

/**
 * A device without stored settings has a new address at each boot, so addresses separate devices only if one is
 * another's peer.
 */
function byAddress(lines: Lines): Owners | undefined {
  const owners = ownersBy(lines, (text) => OWN_ADDRESS.exec(text)?.[1]?.toUpperCase(), { fromBanner: true });
  const namesAnother = (line: Line) => {
    const [own, text] = [owners?.of(line), line.text.toUpperCase()];
    return owners?.devices.some((address) => address !== own && text.includes(address)) ?? false;
  };
  return owners && someLine(lines, namesAnother) ? owners : undefined;
}

const tagIn: NameIn = (text) => TAG.exec(text)?.slice(1).find(Boolean);
const headingIn: NameIn = (text) =>
  text.length < 100 ? HEADING.exec(withoutPrefixes(text))?.[1]?.toLowerCase() : undefined;

/** Tells the devices of one paste apart: by a tag on their lines, a heading, the samples that start, or their addresses. */
export const ownersOf = (lines: Lines): Owners | undefined =>
  ownersBy(lines, tagIn) ??
  ownersBy(lines, headingIn) ??
  ownersBy(lines, sampleStartedIn, { fromBanner: true }) ??
  byAddress(lines);

export const withoutTag = (line: Line): Line => ({ ...line, text: line.text.replace(/^\[[\w /#]+\]:? /, '') });
