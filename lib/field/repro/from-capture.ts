import { basename } from 'node:path';
import { Status } from '../../ble/hci-values.js';
import { ConfigError } from '../../support/errors.js';
import { literal, printable } from '../../support/safe-text.js';
import { type Capture, type CapturedLink, type CaptureEvent, having } from '../capture/events.js';
import { problemsOn } from '../capture/findings.js';
import { type HostStep, LINK_END, makesBond, type ReplayContext, stepsOfLink } from './host-steps.js';
import { pairCall, pairingEnd, passkeyReader, usesPasskey } from './pairing-steps.js';
import { pressesOn } from './press-steps.js';
import { notEnough, type Script, type Step } from './script.js';

export interface CaptureChoice {
  firmware?: string;
  link?: number[];
  typed?: boolean;
}

const SAMPLES = [
  { name: 'Nordic_HIDS_keyboard', firmware: 'peripheral_hids_keyboard', fixture: 'keyboard' },
  { name: 'Nordic_HIDS_mouse', firmware: 'peripheral_hids_mouse', fixture: 'mouse' },
  { name: 'Nordic_UART_Service', firmware: 'peripheral_uart', fixture: 'uartPeripheral' },
];
const SHORTEST_WAIT_MS = 250;
/** Longer than any timeout of the protocols. */
const LONGEST_WAIT_MS = 45_000;
const MOST_STEPS = 1000;

function chosenLinks({ name, links }: Capture, numbers: number[] | undefined): CapturedLink[] {
  if (links.length === 0) throw notEnough(`${name} holds no Bluetooth LE link`);
  const chosen = links.filter(({ number }) => numbers?.includes(number) ?? true);
  const isOneDevice = new Set(chosen.map(({ address }) => address)).size === 1;
  if (numbers ? chosen.length === new Set(numbers).size : isOneDevice) return chosen;
  const list = links.slice(0, 40).map((link) => `${link.number} to ${link.name ?? link.address ?? 'an unknown peer'}`);
  throw new ConfigError(printable(`${name} has these links: ${list.join(', ')}`), {
    remedy: 'Choose those of one device with --link, as in --link 2,3.',
  });
}

/** Whether the host caused the event, which is then not a firmware failure. */
const isTheHosts = (event: CaptureEvent) =>
  (event.type === 'pairing-failed' || event.type === 'parameters-requested') && event.by === 'host';

function canAssert(event: CaptureEvent): boolean {
  if (event.type === 'request')
    return event.by === 'host' && event.operation !== 'discovery' && event.operation !== 'other';
  if (event.type === 'notification') return event.value.some(Boolean);
  return event.type !== 'parameters-requested';
}

function withWaits(steps: HostStep[], kit: string, unit: string): Step[] {
  let busyUntil = steps[0]?.timeMs ?? 0;
  return steps.map(({ event, timeMs, endMs, code, source, ...step }, index) => {
    const waitsItself = event.type === 'disconnected' && step.symptom;
    const gap = waitsItself ? 0 : Math.min(Math.round(timeMs - busyUntil), LONGEST_WAIT_MS);
    busyUntil = Math.max(busyUntil, endMs);
    // Without a change of protocol, healthy firmware might send the report that is asserted.
    const setsProtocol = event.type === 'request' && event.operation !== 'read' && event.attribute?.uuid === '2a4e';
    const isOptional =
      !step.symptom && !setsProtocol && ['request', 'notification', 'parameters-changed'].includes(event.type);
    return {
      ...step,
      source: `At ${unit} ${event.at}${source ? `: ${source}` : ''}.`,
      code: [...(gap >= SHORTEST_WAIT_MS ? [`await ${kit}.watch(${gap});`] : []), ...code],
      group: isOptional ? index + 1 : undefined,
    };
  });
}

/** Writes a test in which the host repeats the capture up to its last failure, and asserts that failure. */
export function scriptFromCapture(capture: Capture, choice: CaptureChoice): Script {
  const links = chosenLinks(capture, choice.link);
  const advertised = links.find(({ name }) => name)?.name;
  const sample = SAMPLES.find(({ name, firmware }) =>
    choice.firmware ? firmware === choice.firmware : name === advertised,
  );
  if (!sample && !choice.firmware)
    throw new ConfigError(`${capture.name} does not say which firmware to run`, {
      remedy: 'Give its name in boards.json with --firmware.',
    });
  const kit = sample?.fixture ?? 'kit';
  const name = sample?.name ?? advertised;
  const find = () => ({
    before: kit === 'keyboard' ? ['await keyboard.advertise();'] : [],
    filter: literal(name ? { name } : {}),
  });

  const findings = problemsOn(links, capture).filter(({ event }) => !isTheHosts(event));
  const hungUp = having(links.at(-1)?.events ?? [], 'disconnected').filter(({ by }) => by === 'peer');
  const failures = findings.length > 0 ? findings.map(({ event }) => event) : hungUp;
  const outcome = failures.findLast(canAssert);
  if (findings[0] && !outcome)
    throw notEnough(
      `the host cannot assert the failure at ${capture.unit} ${findings[0].event.at}. ${findings[0].text}`,
    );

  const press = (button: number) => `await ${kit}.watch(60); await ${kit}.button(${button}).press();`;
  const replay: ReplayContext = {
    host: 'host',
    typed: choice.typed ?? false,
    linkName: ({ number }) => `link${links.length > 1 ? number : ''}`,
    find,
    asserts: (event) => event === outcome,
    pair(pairing, result, link) {
      const isAsserted = pairing === outcome || (result?.type === 'pairing-failed' && result === outcome);
      const rejects = result?.type === 'pairing-failed' && result.by === 'peer' && !isAsserted;
      const call = pairCall(pairing, result, link, press(rejects ? 2 : 1));
      const end = pairingEnd(call, result, isAsserted);
      const guess = `the device's user ${rejects ? 'rejected the passkey with button 2' : 'confirmed with button 1'}.`;
      const code = [
        ...(usesPasskey(pairing) ? [`pairingFrom = ${kit}.mark();`] : []),
        end ?? `void ${call}.catch(() => {});`,
      ];
      const { timeMs, method } = pairing;
      const endMs = end ? (result?.timeMs ?? timeMs) : timeMs;
      return [{ code, timeMs, endMs, ...(method === 'numeric comparison' && { guess }) }];
    },
  };

  const played = links.filter(({ events }) => (events[0]?.at ?? 0) <= (outcome?.at ?? Infinity));
  const upToOutcome = (link: CapturedLink) => ({
    ...link,
    events: link.events.filter(({ at }) => at <= (outcome?.type === 'pairing' ? Infinity : (outcome?.at ?? Infinity))),
  });
  const all = played
    .map(upToOutcome)
    .flatMap((link, index) => [
      ...stepsOfLink(link, replay, played.slice(0, index).some(makesBond)),
      ...pressesOn(link, kit, replay),
    ])
    .sort((a, b) => a.timeMs - b.timeMs);
  const last = all.findIndex(({ event }) => event === outcome);
  if (outcome && last < 0)
    throw notEnough(`the start of what fails at ${capture.unit} ${outcome.at} is not in the capture`);
  const steps = outcome ? all.slice(0, last + 1) : all;
  if (steps.length > MOST_STEPS)
    throw notEnough(`${capture.name} has over ${MOST_STEPS} requests; choose fewer links with --link`);
  for (const step of steps) {
    const { event } = step;
    if (event === outcome)
      Object.assign(step, {
        symptom: true,
        source: findings.findLast((one) => one.event === event)?.text.slice(0, -1) ?? step.source,
      });
    else if (event.type === 'disconnected' && event.reason === Status.SupervisionTimeout) {
      step.guess = 'the device was reset or switched off.';
      step.code = [
        `await ${kit}.reset();`,
        `await ${replay.linkName({ number: event.link } as CapturedLink)}.disconnected(${LINK_END});`,
      ];
    }
  }

  const events = played.flatMap((link) => link.events);
  const [firstSecurity] = having(events, 'pairing', 'encrypting');
  const { before, filter } = find();
  const isHid = kit === 'keyboard' || kit === 'mouse';
  const setUp: (Step | false)[] = [
    !sample && {
      code: [`const kit = await station.kit({ firmware: ${literal(choice.firmware)} });`],
      ...(!name && { guess: 'the capture has no name for the device, so the host takes the first that it hears.' }),
    },
    having(events, 'pairing').some(usesPasskey) && {
      code: passkeyReader(kit),
      ...(!sample && { guess: 'the firmware prints its passkey so.' }),
    },
    firstSecurity?.type === 'encrypting' && {
      guess: `the two had bonded before the capture begins${isHid ? '' : ', by Just Works'}.`,
      code: [
        ...before,
        `const earlier = await host.connect(${filter});`,
        ...(isHid ? [`await earlier.pairWith(${kit});`, 'await earlier.hid();'] : ['await earlier.pair();']),
        'await earlier.disconnect();',
      ],
    },
  ];
  const script: Script = {
    title: `reproduces ${basename(capture.name)}`,
    sources: [basename(capture.name)],
    fixtures: ['host', sample ? kit : 'station'],
    imports: [],
    steps: [...setUp.filter((step) => step !== false), ...withWaits(steps, kit, capture.unit)],
  };
  if (outcome?.type !== 'disconnected' || outcome.reason !== Status.SupervisionTimeout) return script;
  const announced = { guess: 'the device fell silent because it crashed.', code: [`${kit}.expectCrash();`] };
  return { ...script, otherwise: { ...script, steps: script.steps.toSpliced(sample ? 0 : 1, 0, announced) } };
}
