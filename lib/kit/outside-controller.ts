// Detects the limits of a kit's external controller from its HCI packets, so that they are not blamed on the firmware.
import { answerIn, hasLeFeature, type LeFeature } from '../ble/hci-answers.js';
import { isVendorCommand } from '../ble/hci-commands.js';
import { Status } from '../ble/hci-values.js';
import { ConfigError, type UndecidedError } from '../support/errors.js';
import { hex } from '../support/text.js';
import { FLOW_CONTROL_REFUSED } from '../zephyr/boot-lines.js';
import type { LiveKit } from './live-kit.js';

const packetsOf = ({ context, controls }: LiveKit) =>
  context.timeline
    .follow(controls.name, 'hci')()
    .map(({ data }) => data);

export const controllerLacks = (live: LiveKit, feature: LeFeature): boolean =>
  packetsOf(live).some((packet) => hasLeFeature(packet, feature) === false);

export function skipWithout(live: LiveKit, feature: LeFeature): void {
  if (controllerLacks(live, feature))
    live.context.runner.skip(`needs ${feature}, which the controller of ${live.title} lacks`);
}

/** After a failed test, an undecided error if the controller rejected a command, which the firmware may have needed. */
export function doubtOverController(live: LiveKit): UndecidedError | undefined {
  const unknown = packetsOf(live)
    .flatMap((packet) => answerIn(packet) ?? [])
    // Hosts try a vendor's commands without knowing whether the controller has them.
    .filter(({ opcode, status }) => status === Status.UnknownCommand && !isVendorCommand(opcode))
    .map(({ opcode }) => hex(opcode, 4));
  if (unknown.length === 0) return undefined;
  return live.undecided(`the test failed after its controller lacked HCI command ${[...new Set(unknown)].join(', ')}`, {
    code: 'controller-lacks',
    remedy: 'Run it on a controller that has that: a real one under "hci" in boards.json, or BabbleSim.',
    weight: 'explains',
  });
}

/** Detects a refused Host Buffer Size. Zephyr's Bluetooth then does not start, and says why only if logging is on. */
export function watchFlowControl(live: LiveKit): void {
  const { timeline } = live.context;
  timeline.listen((events) => {
    for (const event of events) {
      const answer = event.type === 'hci' && event.kit === live.controls.name && answerIn(event.data);
      if (!answer || answer.command !== 'HostBufferSize' || answer.status === 0) continue;
      const problem = `its controller answered opcode ${hex(answer.opcode, 4)} with status ${hex(answer.status)}`;
      const details = {
        code: 'controller-lacks',
        place: live.place,
        remedy: FLOW_CONTROL_REFUSED,
        weight: 'explains',
      } as const;
      queueMicrotask(() => timeline.fail(() => new ConfigError(problem, details)));
    }
  });
}
