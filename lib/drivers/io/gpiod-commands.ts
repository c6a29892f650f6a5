/** The command lines of libgpiod's tools, which differ between versions 1 and 2. */
export interface GpiodCommands {
  /** Keeps the line active until it is ended. */
  hold(line: number, restsHigh: boolean): string[];
  rest(line: number, restsHigh: boolean): string[];
  /** A pulse that ends with the line at rest, even if our process dies meanwhile. */
  pulse(line: number, restsHigh: boolean, ms: number): string[];
  read(line: number): string[];
  /** Prints a line for `parseEdge` at each edge. */
  watch(line: number): string[];
}

export interface LineSettings {
  bias?: 'pull-up' | 'pull-down' | 'disabled';
  drive?: 'open-drain' | 'open-source';
}

export interface Libgpiod {
  major: 1 | 2;
  /** Whether the tools and the kernel can set a pad's pull resistor. */
  setsBias: boolean;
}

const assign = (line: number, high: boolean) => `${line}=${Number(high)}`;

export function gpiodCommands(
  { major, setsBias }: Libgpiod,
  chip: string,
  { bias, drive }: LineSettings,
): GpiodCommands {
  const biased = (pull: LineSettings['bias']) =>
    pull ? [`--bias=${major === 1 && pull === 'disabled' ? 'disable' : pull}`] : [];
  // A freed line may follow its pull resistor, so pull it to the resting level. With `drive`, the kit sets that level.
  const gpioset = (restsHigh: boolean) => [
    'gpioset',
    ...(drive ? [`--drive=${drive}`] : []),
    ...(setsBias ? biased(drive ? 'disabled' : restsHigh ? 'pull-up' : 'pull-down') : []),
  ];
  if (major === 1) {
    return {
      hold: (line, restsHigh) => [...gpioset(restsHigh), '--mode=signal', chip, assign(line, !restsHigh)],
      rest: (line, restsHigh) => [...gpioset(restsHigh), chip, assign(line, restsHigh)],
      // Version 1 only frees the line when the time is up, and a Raspberry Pi goes on driving it.
      pulse(line, restsHigh, ms) {
        const set = gpioset(restsHigh).join(' ');
        const press = `${set} --mode=time ${duration(ms)} "$0" ${assign(line, !restsHigh)}`;
        return ['sh', '-c', `${press} && exec ${set} "$0" ${assign(line, restsHigh)}`, chip];
      },
      read: (line) => ['gpioget', ...biased(bias), chip, `${line}`],
      watch: (line) => ['gpiomon', ...biased(bias), '-b', '-F', '%e %s %n', chip, `${line}`],
    };
  }
  const set = (restsHigh: boolean, ...rest: string[]) => [...gpioset(restsHigh), '-c', chip, ...rest];
  return {
    hold: (line, restsHigh) => set(restsHigh, assign(line, !restsHigh)),
    rest: (line, restsHigh) => set(restsHigh, '-t', '0', assign(line, restsHigh)),
    pulse: (line, restsHigh, ms) => set(restsHigh, '-t', `${Math.ceil(ms)}ms,0`, assign(line, !restsHigh)),
    read: (line) => ['gpioget', ...biased(bias), '-c', chip, '--numeric', `${line}`],
    watch: (line) => ['gpiomon', ...biased(bias), '-c', chip, '-F', '%e %S', `${line}`],
  };
}

// Version 1 hands --usec to select(), which may refuse a million or more.
const duration = (ms: number) => `--sec=${Math.floor(ms / 1000)} --usec=${Math.floor((ms % 1000) * 1000)}`;

/** Reads `gpioset --version` and the kernel's release. */
export function parseLibgpiod(version: string, kernel: string): Libgpiod | undefined {
  const numbers = (text: string) => (/(\d+)\.(\d+)/.exec(text) ?? []).slice(1).map(Number);
  const [major, minor = 0] = numbers(/\bv\d.*/.exec(version)?.[0] ?? '');
  const [linux = 0, linuxMinor = 0] = numbers(kernel);
  if (major !== 1 && major !== 2) return undefined;
  return { major, setsBias: (major === 2 || minor >= 5) && (linux > 5 || (linux === 5 && linuxMinor >= 5)) };
}

/** `stampMs` is the kernel's. Version 1 prints the nanoseconds with no zeros in front. */
export function parseEdge(text: string): { high: boolean; stampMs: number } | undefined {
  const [, edge, seconds, nanoseconds] = /^([012]) (\d+)[ .](\d+)$/.exec(text) ?? [];
  if (edge === undefined) return undefined;
  return { high: edge === '1', stampMs: Number(seconds) * 1e3 + Number(nanoseconds) / 1e6 };
}
