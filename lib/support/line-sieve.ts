/** Text is scanned in quads of four characters. A word of seven characters always covers one whole quad. */
const QUAD = 4;
const SHORTEST_WORD = 2 * QUAD - 1;
/** If many lines contain a word, one search of the whole text is cheaper. */
const MOST_TRIED = 16;
const GAP = '\n';

const isEnding = (code: number) => code === 10 || code === 13;

/** The start of the line that contains this offset. */
export function startOfLine(text: string, at: number): number {
  while (at > 0 && !isEnding(text.charCodeAt(at - 1))) at--;
  return at;
}

function endOfLine(text: string, at: number): number {
  while (at < text.length && !isEnding(text.charCodeAt(at))) at++;
  return at;
}

let scratch = new Int32Array(0);

/** The low bytes of each four characters as one number. The next call overwrites them. */
function quadsOf(text: string): Int32Array {
  const length = Math.floor(text.length / QUAD);
  if (scratch.length < length) scratch = new Int32Array(2 * length);
  Buffer.from(scratch.buffer).write(text, 'latin1');
  return scratch.subarray(0, length);
}

const hashOf = (quad: number) => Math.imul(quad, 0x9e3779b1) >>> 17;

function nextSign(quads: Int32Array, from: number, isSign: Uint8Array): number {
  for (let index = from; index < quads.length; index++) if (isSign[hashOf(quads[index] as number)] === 1) return index;
  return -1;
}

/** For each alternative of a pattern, the longest plain text outside its groups. No match of it can lack that text. */
export function wordsOf({ source, flags }: RegExp): string[] {
  if (/[iuv]/.test(flags)) throw new Error(`the flags of /${source}/${flags} hide what it matches`);
  // An escaped sign is moved out of ASCII, so that the steps below do not take it for syntax.
  let flat = source.replace(/\\(\W)|\\[bdsw]|\[(?:\\.|[^\\\]])*\]/gi, (_, sign?: string) =>
    sign ? String.fromCharCode(0xe000 + sign.charCodeAt(0)) : GAP,
  );
  if (flat.includes('\\')) throw new Error(`/${source}/ has an escape whose meaning is not known here`);
  while (flat.includes('(')) flat = flat.replace(/\([^()]*\)/g, GAP);
  return flat.split('|').map((alternative) => {
    const plain = alternative.replace(/[^](?:[?*+]|\{[\d,]+\})\??/g, GAP).split(/[\n.^$]/);
    const word = plain.reduce((longest, one) => (one.length > longest.length ? one : longest));
    if (word.length < SHORTEST_WORD)
      throw new Error(`each alternative of /${source}/ needs ${SHORTEST_WORD} plain characters in a row`);
    return word.replace(/[\ue000-\ue07f]/g, (moved) => String.fromCharCode(moved.charCodeAt(0) - 0xe000));
  });
}

/**
 * Tells whether a line of a text may match the pattern, which has the flag m. It tries the pattern only on lines that have one of its words,
 * and finds those by one look-up a quad, which is several times faster than a pattern of many alternatives.
 */
export function lineSieve(pattern: RegExp): (text: string) => boolean {
  const isSign = new Uint8Array(2 ** 15);
  const signs = new Map<number | undefined, { word: string; offset: number }[]>();
  for (const word of wordsOf(pattern)) {
    for (let offset = 0; offset < QUAD; offset++) {
      const [quad = 0] = quadsOf(word.slice(offset));
      isSign[hashOf(quad)] = 1;
      signs.set(quad, [...(signs.get(quad) ?? []), { word, offset }]);
    }
  }

  return (text) => {
    const quads = quadsOf(text);
    let [tried, triedTo] = [0, 0];
    for (let index = -1; (index = nextSign(quads, index + 1, isSign)) >= 0;) {
      const at = index * QUAD;
      if (at < triedTo || !signs.get(quads[index])?.some(({ word, offset }) => text.startsWith(word, at - offset)))
        continue;
      if (++tried > MOST_TRIED) return text.slice(triedTo).search(pattern) >= 0;
      triedTo = endOfLine(text, at);
      if (text.slice(startOfLine(text, at), triedTo).search(pattern) >= 0) return true;
    }
    return false;
  };
}
