import type { KitOffer } from '../backends/backend.js';
import type { Kit } from '../kit/kit.js';
import type { LeasedStation } from '../rack/leased-station.js';
import { HidsCentral } from '../samples/hids-central.js';
import { HidsKeyboard } from '../samples/hids-keyboard.js';
import { ROLES } from '../samples/roles.js';
import { type Contact, findAdvertiseButton, judgeButtons, tellButtonsApart, traceToKits } from './buttons.js';
import type { CheckResults } from './findings.js';
import { LedTrace } from './leds.js';

/** A little over one half of the advertising LED's blink. */
const BLINK_MS = 1300;
const LED_MS = 300;

export interface StationUnderTest {
  kits: KitOffer[];
  /** How boards.json writes a kit's lines, by their place from 1. */
  labels(kit: KitOffer, kind: 'buttons' | 'leds'): Map<number, string>;
  hasPower(kit: string): boolean;
  /** Opens the station afresh for each job. */
  visit(job: (leased: LeasedStation) => Promise<void>): Promise<void>;
}

/** Uses the two HIDS samples as instruments: what they print and light shows where each line really goes. */
export async function proveWiring(target: StationUnderTest, findings: CheckResults): Promise<void> {
  const { kits } = target;
  let contacts = new Map<string, Map<number, Contact>>();
  await target.visit(async (leased) => {
    const centrals = await leased.provision(kits.map(({ name }) => ({ ...ROLES.central, kit: name })));
    for (const kit of centrals)
      findings.ok(`${kit.name}: boot`, 'it is programmed, resets, and prints its banner on this console');
    contacts = await traceToKits(centrals);
    for (const kit of centrals.filter(({ name }) => target.hasPower(name))) {
      await findings.check('power', () =>
        kit.powerCycle().then(() => findings.ok(`${kit.name}: power`, 'switching it restarts the kit')),
      );
    }
  });

  const pairs = kits.map((kit, index) => ({
    kit,
    partner: kits.length > 1 ? kits[(index + 1) % kits.length] : undefined,
  }));
  const traces = new Map<KitOffer, LedTrace>();
  for (const { kit, partner } of pairs) {
    const own = contacts.get(kit.name) ?? new Map<number, Contact>();
    const trace = new LedTrace(kit.name, target.labels(kit, 'leds'));
    let fourthMatters = false;
    const asKeyboard = async (leased: LeasedStation) => {
      const keyboard = new HidsKeyboard(await provisionOne(leased, { ...ROLES.keyboard, kit: kit.name }));
      await keyboard.started();
      fourthMatters = keyboard.waitsForButton;
      const darkAt = fourthMatters ? keyboard.mark() : undefined;
      const advertise = fourthMatters ? await findAdvertiseButton(keyboard, own) : undefined;
      if (keyboard.waitsForButton) return;
      await trace.observe(keyboard, 1, () => keyboard.watch(BLINK_MS), darkAt);
      if (!partner) return;
      let central: HidsCentral | undefined;
      await trace.observe(keyboard, 2, async () => {
        central = new HidsCentral(await provisionOne(leased, { ...ROLES.central, kit: partner.name }));
        await central.connectTo(keyboard);
        await keyboard.watch(LED_MS);
      });
      if (central) await tellButtonsApart(keyboard, central, own, advertise);
    };
    // Judge what has been observed so far, even if bad wiring aborts this step.
    await findings.check('as the keyboard', () => target.visit(asKeyboard));
    traces.set(kit, trace);
    judgeButtons(kit.name, { labels: target.labels(kit, 'buttons'), own, fourthMatters }, findings);
  }

  const presses = (kit: KitOffer, n: number) => contacts.get(kit.name)?.get(n)?.button === n;
  const buttonsFailed = findings.failed;
  for (const { kit, partner } of pairs) {
    const trace = traces.get(kit) as LedTrace;
    if (!buttonsFailed && partner && kit.leds.some(Boolean) && presses(kit, 1) && presses(partner, 1)) {
      const withResponse = presses(partner, 3);
      if (withResponse || presses(partner, 2))
        await target.visit((leased) => traceCapsLock(leased, kit, partner, withResponse, trace));
    }
    trace.judge(findings);
  }
}

async function provisionOne(
  leased: LeasedStation,
  request: Parameters<LeasedStation['provision']>[0][number],
): Promise<Kit> {
  return (await leased.provision([request]))[0] as Kit;
}

async function traceCapsLock(
  leased: LeasedStation,
  kit: KitOffer,
  partner: KitOffer,
  withResponse: boolean,
  trace: LedTrace,
): Promise<void> {
  const [first, second] = await leased.provision([
    { ...ROLES.keyboard, kit: kit.name },
    { ...ROLES.central, kit: partner.name },
  ]);
  const [keyboard, central] = [new HidsKeyboard(first as Kit), new HidsCentral(second as Kit)];
  await central.pairWith(keyboard);
  if (!withResponse) await central.setProtocolMode('boot');
  await trace.observe(keyboard, 3, () => central.toggleCapsLock({ withResponse }).then(() => keyboard.watch(LED_MS)));
}
