import { HID } from '../ble/hid-uuids.js';
import { problemWithParameters, type ParameterRequest } from '../ble/connection-parameters.js';
import { plainUuid } from '../ble/uuid.js';
import { type Check, CORE, HOGP, USERS } from './check.js';

const DISCOVERABLE = 0b11;
const GAP = 0x1800;
const HID_CATEGORY = 0x03c0;
/** The appearances that name a kind of device, and its usage in a report map. */
const KINDS = new Map([
  [0x03c1, ['keyboard', 0x1_0006]],
  [0x03c2, ['mouse', 0x1_0002]],
] as const);
const LISTEN_MS = 2000;
/** The slowest of GAP's fast intervals, the random delay of each event, and a step of a simulation. */
const FAST_ADVERTISING_MS = 150 + 10 + 10;
/** Zephyr asks after 5 s, as GAP wants. */
const REQUEST_WAIT_MS = 8000;

function againstApple({ minIntervalMs, maxIntervalMs, latency, supervisionTimeoutMs: timeout }: ParameterRequest) {
  const longest = maxIntervalMs * (latency + 1);
  return [
    minIntervalMs < 11.25 && `a least interval of ${minIntervalMs} ms, under 11.25 ms`,
    latency > 30 && `a latency of ${latency}, over 30`,
    longest > 2000 && `up to ${longest} ms between events, over 2 s`,
    (timeout < 2000 || timeout > 18_000) && `a supervision timeout of ${timeout} ms, outside 2 to 18 s`,
    timeout <= 3 * longest && 'a supervision timeout of no more than three missed events',
  ].flatMap((flaw) => (flaw ? [`it asks for ${flaw}`] : []));
}

export const ADVERTISING: Check[] = [
  {
    id: 'advertising',
    title: 'it advertises as a HID device that can be found',
    source: `${CORE}, 3.C.9.2; ${HOGP}, 3.1.3 to 3.1.5; ${USERS}`,
    async run(trial) {
      const {
        connectable,
        malformed,
        flags = 0,
        uuids,
        name,
        shortName,
        appearance,
      } = await trial.expecting('after its boot', () => trial.find());
      trial.conclude(
        [
          !connectable && 'it advertises as not connectable',
          malformed && 'an element of its advertising data runs past the end of the packet',
          !(flags & DISCOVERABLE) && 'its flags say that it is not discoverable, so hosts do not list it',
          !uuids.includes(plainUuid(HID)) && 'its advertising does not list the HID service',
          !(name ?? shortName) && 'it advertises no name',
          (name ?? shortName)?.includes('\0') && 'its advertised name holds a zero byte',
          appearance !== undefined &&
            (appearance & 0xffc0) !== HID_CATEGORY &&
            `its appearance, ${appearance}, is not that of a human interface device`,
        ],
        'wrong-advertising',
      );
      if (appearance === undefined)
        await trial.parts.remark('warning', 'it advertises no appearance, so hosts do not show what it is');
    },
  },
  {
    id: 'identity',
    title: 'what it advertises is what it is',
    source: `${CORE}, 3.C.12, and its Supplement, A.1`,
    async run(trial) {
      const { name, shortName = '', appearance, uuids } = await trial.find();
      const { link, hid } = await trial.join();
      const [ownName, ownAppearance] = [
        String(await link.read(0x2a00, { service: GAP })),
        await link.read(0x2a01, { service: GAP }),
      ];
      const served = (await link.services()).map(({ uuid }) => uuid);
      const [kind, usage] = KINDS.get(appearance as 0x03c1) ?? [];
      trial.conclude(
        [
          (name === undefined ? !ownName.startsWith(shortName) : ownName !== name) &&
            `it advertises the name "${name ?? shortName}", but its Device Name is "${ownName}"`,
          appearance !== undefined &&
            ownAppearance.readUInt16LE(0) !== appearance &&
            'the appearance that it advertises is not that of its Appearance characteristic',
          kind &&
            !hid.fields.some(({ application }) => application === usage) &&
            `it appears as a ${kind}, but its report map describes none`,
          ...uuids.map((uuid) => !served.includes(uuid) && `it advertises the service ${uuid}, which it does not have`),
        ],
        'wrong-advertising',
      );
    },
  },
  {
    id: 'advertising-interval',
    title: 'it advertises often enough to be found quickly',
    source: `${CORE}, 3.C, appendix A (a guideline), or limits.advertisingIntervalMs`,
    async run(trial) {
      await trial.find();
      const limit = trial.device.limits?.advertisingIntervalMs;
      const intervalMs = (await trial.finder.listen(trial.host, LISTEN_MS + 4 * (limit ?? 0)))?.intervalMs;
      const measured = intervalMs === undefined ? 'too seldom to measure' : `every ${intervalMs} ms`;
      await trial.parts.remark('advertising interval', measured);
      if (intervalMs !== undefined && intervalMs <= (limit ?? FAST_ADVERTISING_MS)) return;
      if (limit) return trial.conclude([`it advertises ${measured}, and its limit is ${limit} ms`], 'beyond-limit');
      await trial.parts.remark(
        'warning',
        `it advertises ${measured}, and a device that wants to be found should within 150 ms`,
      );
    },
  },
  {
    id: 'connection-parameters',
    title: 'it asks for connection parameters that hosts grant',
    source: `${CORE}, 6.B.4.5.2; Apple's Accessory Design Guidelines (a guideline, unless limits.appleParameters)`,
    async run(trial) {
      const { link, host } = await trial.join();
      await host.live.context.timeline.wait(() => link.parameterRequests[0], REQUEST_WAIT_MS);
      // A device whose preferred parameters the host has applied has no need to ask.
      const { habits, memory } = link.state;
      const applied = habits.preferredParameters === 'applied' ? memory.preferredParameters : undefined;
      const requests = link.parameterRequests.length === 0 && applied ? [applied] : link.parameterRequests;
      await trial.parts.remark('parameter requests', JSON.stringify(requests));
      const disliked = requests.flatMap(againstApple);
      const { appleParameters, latencyMs = Infinity } = trial.device.limits ?? {};
      trial.conclude(
        [
          ...requests
            .map((request) => problemWithParameters(request))
            .map((flaw) => flaw && `it asks for parameters that no link can have: ${flaw}`),
          ...requests.map(
            ({ maxIntervalMs }) =>
              maxIntervalMs > latencyMs &&
              `it asks for an interval of up to ${maxIntervalMs} ms, over its limit for latency`,
          ),
          ...(appleParameters ? disliked : []),
        ],
        'beyond-limit',
      );
      for (const flaw of new Set(disliked))
        await trial.parts.remark('warning', `${flaw}, which Apple's hosts may refuse`);
    },
  },
];
