import { Chip } from '../../lib/backends/virtual/chip.js';
import { encodeImage } from '../../lib/backends/virtual/image.js';
import { SkippingClock } from '../../lib/backends/virtual/in-process/clock.js';
import { Controller } from '../../lib/backends/virtual/radio/controller.js';
import { CHECKS } from '../../lib/hid-checks/checks.js';
import { judge } from '../../lib/hid-checks/judge.js';
import { Trial } from '../../lib/hid-checks/trial.js';
import { Host } from '../../lib/host/host.js';
import { hostName, LiveHost } from '../../lib/host/live-host.js';
import { reset } from '../../lib/kit/booting.js';
import { portOf } from './peripherals.js';
import { scriptedKit, testContext } from './scripted-kits.js';

export const KEYBOARD = {
  firmware: 'app',
  inputButtons: [1, 2],
  passkey: /Passkey for .*: (\d+)/,
  confirmButton: 1,
  capsLockLed: 3,
};

/** An air in this process and on a simulated clock, for kits, hosts and the HID checks. `backend` is what the station claims to be. */
export function hidBench({ onTestFinished }, backend = 'hardware') {
  const clock = new SkippingClock();
  onTestFinished(() => clock.keepRealTime());
  const [air, context] = [{ controllers: new Set(), speed: 10, clock: clock.inBackground }, testContext(clock)];
  const station = { backend };
  let [hosts, chips] = [0, 0];

  function controller() {
    const made = new Controller(air);
    onTestFinished(() => made.powerOff());
    return made;
  }

  function host(options) {
    const port = portOf(controller());
    return Host.open(
      new LiveHost(context, 'port', { title: hostName(++hosts) }),
      { driver: 'hci', port },
      host,
      options,
    );
  }

  /** A running model of a sample, whose console is in `printed`. */
  function chip({ model = 'peripheral_hids_keyboard', defects = [], nfc = false } = {}) {
    const address = `C0:DE:00:00:00:0${++chips}`;
    const made = Object.assign(new Chip(air, { address, firstLabel: 1 }), { address, printed: '' });
    made.memory = encodeImage({ model, sdk: '3.1', nfc, defects });
    made.on('uart', (text) => (made.printed += text)).boot();
    onTestFinished(() => made.halt());
    return made;
  }

  /** A kit of this test around a chip. `edit` changes what it prints. */
  async function kit(own, { name = 'left', canHold = true, edit = (text) => text } = {}) {
    own.halt();
    const script = await scriptedKit({ context, name });
    own.on('uart', (text) => script.print(edit(text))).on('led', script.light);
    script.onButton = (button, pressed) => own.setButton(button, pressed);
    script.onReset = () => own.boot();
    script.controls.hold = async () => canHold && (own.halt(), true);
    script.live.recorder.life.own = { ready: /Advertising succ|NFC configuration done|Scanning succ|^Ready/ };
    await reset(script.live);
    return script.kit;
  }

  const check = (id) =>
    Object.values(CHECKS)
      .flat()
      .find((one) => one.id === id);
  const trial = async (own, device = KEYBOARD, id = 'inputs', habits = {}) =>
    new Trial({ device, check: check(id), kit: own, host: await host(habits), station, remark: async () => {} });

  return {
    context,
    station,
    controller,
    host,
    chip,
    kit,
    trial,
    run: async (id, own, device) => judge(check(id), await trial(own, device, id)),
    resets: () => context.steps.filter((title) => title.endsWith(': reset')).length,
  };
}
