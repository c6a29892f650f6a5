/** The command lines of libgpiod's tools, which differ between versions 1 and 2. */
export interface GpiodCommands {
  hold(line: number, high: boolean): string[];
  setAndExit(line: number, high: boolean): string[];
  pulse(line: number, high: boolean, ms: number): string[];
  read(line: number): string[];
  /** Prints "OFFSET EDGE ..." for each edge, where 1 is rising. */
  watch(line: number): string[];
  /** Whether `watch` prints a line when it is ready. */
  announcesWatch: boolean;
}

export interface LineSettings {
  bias?: 'pull-up' | 'pull-down' | 'disabled';
  drive?: 'open-drain' | 'open-source';
}

const assign = (line: number, high: boolean) => `${line}=${Number(high)}`;

export function gpiodCommands(major: number, chip: string, { bias, drive }: LineSettings): GpiodCommands {
  const gpioset = ['gpioset', ...(drive ? [`--drive=${drive}`] : [])];
  const biased = bias ? [`--bias=${major === 1 && bias === 'disabled' ? 'disable' : bias}`] : [];
  if (major === 1) {
    return {
      hold: (line, high) => [...gpioset, '--mode=signal', chip, assign(line, high)],
      setAndExit: (line, high) => [...gpioset, chip, assign(line, high)],
      pulse: (line, high, ms) => [...gpioset, '--mode=time', ...duration(ms), chip, assign(line, high)],
      read: (line) => ['gpioget', ...biased, chip, `${line}`],
      watch: (line) => ['gpiomon', ...biased, '-b', '-F', '%o %e %s %n', chip, `${line}`],
      announcesWatch: false,
    };
  }
  return {
    hold: (line, high) => [...gpioset, '-c', chip, assign(line, high)],
    setAndExit: (line, high) => [...gpioset, '-c', chip, '-t', '0', assign(line, high)],
    pulse: (line, high, ms) => [...gpioset, '-c', chip, '-t', `${Math.ceil(ms)}ms,0`, assign(line, high)],
    read: (line) => ['gpioget', ...biased, '-c', chip, '--numeric', `${line}`],
    watch: (line) => ['gpiomon', ...biased, '-c', chip, '--banner', '-F', '%o %e %S', `${line}`],
    announcesWatch: true,
  };
}

// Version 1 hands --usec to select(), which may refuse a million or more.
function duration(ms: number): string[] {
  const wholeSeconds = Math.floor(ms / 1000);
  return [...(wholeSeconds > 0 ? [`--sec=${wholeSeconds}`] : []), `--usec=${Math.floor((ms % 1000) * 1000)}`];
}

/** Reads `gpioset --version`. */
export function parseMajorVersion(output: string): number | undefined {
  const major = /\bv(\d+)\.\d/.exec(output)?.[1];
  return major === undefined ? undefined : Number(major);
}

/** Reads `gpiodetect`. */
export function parseChips(output: string): { name: string; label: string; lines: number }[] {
  return [...output.matchAll(/^(\S+) \[(.*)\] \((\d+) lines\)/gm)].map(([, name = '', label = '', lines]) => ({
    name,
    label,
    lines: Number(lines),
  }));
}
