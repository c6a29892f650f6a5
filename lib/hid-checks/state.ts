import { Hid, HID } from '../ble/hid-uuids.js';
import { HostLink } from '../host/link.js';
import { liveKitOf } from '../kit/kit.js';
import { failedPairing } from './access.js';
import { can, hidAttributes } from './attributes.js';
import { type Check, CORE, HIDS, HOGP, type Part, USERS } from './check.js';
import { needBootProtocol } from './reports.js';
import { requestFor } from './device.js';
import { QUIET_MS } from './operator.js';
import { sessionOf, Trial } from './trial.js';

const BONDS = `${CORE}, 3.G.3.3.3.3; ${HOGP}, 5.1`;
/** Zephyr stores a subscription up to a second late. */
export const STORE_MS = 1200;
/** The host's supervision timeout, plus a margin. */
const LINK_LOSS_MS = 6000;

const afterFailedPairing = (
  id: string,
  how: string,
  needs: Part[],
  spoil: (trial: Trial, link: HostLink) => Promise<boolean>,
): Check => ({
  id,
  title: `after ${how}, the next pairing works`,
  source: `${CORE}, 3.H.3.5.5; ${USERS}`,
  needs,
  async run(trial) {
    const link = await trial.connect();
    await failedPairing(
      trial,
      link,
      trial.pair(link, () => spoil(trial, link)),
      how,
    );
    await trial.expecting(`after ${how}`, async () => trial.works(await trial.join()));
  },
});

export const STATE: Check[] = [
  {
    id: 'protocol-mode-resets',
    title: 'every link begins in report protocol',
    source: `${HIDS}, 2.4.1.1`,
    async run(trial) {
      const { link, hid } = await trial.join();
      await needBootProtocol(trial, link);
      await hid.setProtocolMode('boot');
      await link.disconnect();
      await trial.expecting('after a link in boot protocol', async () => {
        const session = await trial.rejoin();
        const isReset = (await session.link.read(Hid.Mode, { service: HID, index: 0 }))[0] === 1;
        trial.conclude([!isReset && 'the next begins in boot protocol too']);
        await trial.works(session);
        const getsBoot = session.link.reports().some(({ protocol }) => protocol === 'boot');
        trial.conclude([isReset && getsBoot && 'the next still gets boot reports']);
      });
    },
  },
  {
    id: 'bond-survives-disconnect',
    title: 'a bonded host comes back, and need not subscribe again',
    source: BONDS,
    async run(trial) {
      await (await trial.join()).link.disconnect();
      await trial.expecting('when a bonded host comes back', async () =>
        trial.works(await trial.rejoin(trial.host, { subscribe: false })),
      );
    },
  },
  {
    id: 'bond-survives-reset',
    title: 'bonds and subscriptions survive a reset',
    source: BONDS,
    async run(trial) {
      const { link } = await trial.join();
      await link.disconnect();
      await trial.kit.watch(STORE_MS);
      await trial.kit.reset();
      await trial.expecting('after a reset', async () =>
        trial.works(await trial.rejoin(trial.host, { subscribe: false })),
      );
    },
  },
  {
    id: 'others-can-find-it',
    title: 'when its bonded host has left, it can be found by another',
    source: `${HOGP}, 5.1.3 and 5.1.4; ${USERS}`,
    needs: ['hosts'],
    async run(trial) {
      const other = await trial.host.another();
      await (await trial.join()).link.disconnect();
      await trial.apart(trial.expecting('after its bonded host had left', () => trial.find(other)));
    },
  },
  {
    id: 'no-stuck-key',
    title: 'no key stays down across a disconnect',
    source: USERS,
    needs: ['inputButtons'],
    async run(trial) {
      let session = await trial.join();
      for (const [index, button] of trial.buttons.entries()) {
        await trial.hold([session], button);
        await session.link.disconnect();
        await trial.kit.button(button).up();
        session = await trial.expecting(`when button ${button} was released between two links`, async () => {
          const next = await trial.rejoin();
          await trial.readsAsIdle(next);
          await trial.tap(next, trial.buttons[(index + 1) % trial.buttons.length]);
          return next;
        });
      }
    },
  },
  {
    id: 'link-loss',
    title: 'when its host has vanished, it lets that host back in',
    source: `${HOGP}, 5.1.5`,
    async run(trial) {
      await trial.join();
      await trial.host.restart();
      await trial.kit.watch(LINK_LOSS_MS);
      await trial.expecting('after its link had timed out', async () => trial.works(await trial.rejoin()));
    },
  },
  {
    id: 'unsubscribe',
    title: 'a host that has unsubscribed gets no more input',
    source: `${CORE}, 3.G.3.3.3.3`,
    needs: ['inputButtons'],
    async run(trial) {
      const session = await trial.join();
      const { link } = session;
      await trial.tap(session);
      for (const one of await hidAttributes(link)) if (can(one, 'notify')) await link.gatt.unsubscribe(one);
      await trial.kit.watch(QUIET_MS);
      const since = trial.kit.mark();
      await trial.kit.button(trial.buttons[0]).press({ holdMs: QUIET_MS });
      await trial.kit.watch(2 * QUIET_MS);
      trial.conclude([link.reports({ since }).length > 0 && 'it goes on notifying a host that has unsubscribed']);
    },
  },
  afterFailedPairing('cancelled-pairing', 'the host cancelled a pairing', ['passkey'], async () => false),
  afterFailedPairing('refused-pairing', 'its user refused a pairing', ['rejectButton'], (trial) => trial.reject()),
  afterFailedPairing('abandoned-pairing', 'a host left in the middle of a pairing', ['passkey'], async (_, link) => {
    void link.state.radio.disconnect();
    await link.disconnected();
    return false;
  }),
];

export const UPGRADE: Check[] = [
  {
    id: 'upgrade',
    title: 'a bond made on the previous release works after an upgrade',
    source: USERS,
    needs: ['previousFirmware'],
    async run(trial) {
      const { link: earlier } = await trial.join();
      const layout = JSON.stringify(await earlier.services());
      await earlier.disconnect();
      await trial.kit.watch(STORE_MS);
      const image = () => liveKitOf(trial.kit)?.firmware?.image.sha256;
      const previous = image();
      await trial.parts.station.upgrade(trial.kit, requestFor(trial.device));
      if (image() === previous)
        await trial.parts.remark('warning', 'previousFirmware is this very build, so no upgrade was tried');
      await trial.expecting('after the upgrade', async () => {
        const link = await trial.connect();
        await link.encrypt();
        // A host subscribes again only where the attributes have moved.
        const subscribe = JSON.stringify(await link.services()) !== layout;
        await trial.works(await sessionOf(trial.host, link, subscribe));
      });
    },
  },
];
