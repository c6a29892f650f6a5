import type { HciEvent } from '../ble/hci-events.js';
import { DATA_LENGTHS, type Phy, PHY_BITS, phyOf, Status } from '../ble/hci-values.js';
import { Queue } from '../support/async.js';
import { CommandRefusal, ControllerLack, Disagreement } from './errors.js';
import type { Link } from './link.js';

const TRIES = 3;
const COLLISIONS: (number | undefined)[] = [Status.ProcedureCollision, Status.TransactionCollision];

/** How many bytes a packet of the link layer carries, each way. */
export interface DataLength {
  tx: number;
  rx: number;
}

/** The link layer's procedures, one at a time, and the resulting state, whichever side started them. */
export class LinkControl {
  phys: { tx: Phy; rx: Phy } = { tx: '1M', rx: '1M' };
  dataLength: DataLength = { tx: DATA_LENGTHS.least, rx: DATA_LENGTHS.least };
  readonly #link: Link;
  readonly #procedures = new Queue();

  constructor(link: Link) {
    this.#link = link;
    link.on('event', (event) => this.#take(event));
  }

  /**
   * Repeats `attempt`, which returns its final status, while `shortfall` says that the wanted result is missing. The
   * peer may start the same procedure at the same time, and HCI does not say whose has ended.
   */
  negotiate(attempt: () => Promise<{ status: number }>, shortfall: () => string | undefined): Promise<void> {
    return this.#procedures.run(async () => {
      for (let tries = 1; ; tries++) {
        const { status } = await attempt();
        const problem = status === Status.Success ? shortfall() : status;
        if (problem === undefined) return;
        if (tries === TRIES || (status !== Status.Success && !COLLISIONS.includes(status)))
          throw new Disagreement(problem);
      }
    });
  }

  async updatePhy(phy: Phy): Promise<void> {
    const link = this.#link;
    const { controller } = link.setting;
    if (phy !== '1M') controller.need(`the ${phy} PHY`);
    else if (!controller.has('the 2M PHY') && !controller.has('the coded PHY')) return;
    const phys = { txPhys: PHY_BITS[phy], rxPhys: PHY_BITS[phy] };
    const ask = () => link.command({ name: 'LeSetPhy', handle: link.handle, noPreference: 0, ...phys, options: 0 });
    const shortfall = () => {
      const other = Object.values(this.phys).find((one) => one !== phy);
      return other && `the peer stays on the ${other} PHY`;
    };
    await this.negotiate(() => link.until(['LePhyUpdateComplete'], ask), shortfall).catch((error: unknown) => {
      // A peer without the procedure has no other PHY.
      if (!(error instanceof Disagreement && error.status === Status.UnsupportedByPeer) || shortfall()) throw error;
    });
  }

  /** The link gets this length, or the peer's maximum if that is less. */
  async setDataLength(txOctets: number): Promise<void> {
    const link = this.#link;
    const { controller } = link.setting;
    controller.need('the data length extension');
    if (txOctets > controller.longest.txOctets) throw new ControllerLack(`packets of ${txOctets} bytes`);
    const ask = () =>
      link.command({ name: 'LeSetDataLength', handle: link.handle, txOctets, txTime: controller.longest.txTime });
    // A controller refuses once it knows that the peer takes only the shortest packets.
    await this.#procedures.run(ask).catch((error: unknown) => {
      if (!(error instanceof Disagreement)) throw error;
    });
    // No event comes if nothing changes. Procedures run in order, so the end of the next one shows that this one is
    // done.
    await this.reachPeer();
  }

  /** Resolves once the peer's link layer has answered anything. */
  async reachPeer(): Promise<void> {
    const link = this.#link;
    const ask = () => link.command({ name: 'LeReadRemoteFeatures', handle: link.handle });
    const { status } = await this.#procedures
      .run(() => link.until(['LeReadRemoteFeaturesComplete'], ask))
      .catch((error: unknown) => {
        // A peripheral can ask only where both sides have that feature.
        if (link.role === 'peripheral' && (error instanceof Disagreement || error instanceof CommandRefusal))
          return { status: Status.UnsupportedByPeer };
        throw error;
      });
    // Any other status is the reason for which the link is ending.
    if (status !== Status.Success && status !== Status.UnsupportedByPeer) await link.pending().promise;
  }

  /** The peer's version of Bluetooth, as HCI numbers it. */
  async peerVersion(): Promise<number | undefined> {
    const link = this.#link;
    const ask = () => link.command({ name: 'ReadRemoteVersion', handle: link.handle });
    const { status, version } = await this.#procedures.run(() => link.until(['ReadRemoteVersionComplete'], ask));
    return status === Status.Success ? version : undefined;
  }

  #take(event: HciEvent): void {
    if (event.name === 'LePhyUpdateComplete' && event.status === Status.Success) {
      const [tx = this.phys.tx, rx = this.phys.rx] = [phyOf(event.txPhy), phyOf(event.rxPhy)];
      this.phys = { tx, rx };
      this.#link.note(`is on the ${tx === rx ? tx : `${tx} and ${rx}`} PHY`);
    } else if (event.name === 'LeDataLengthChange') {
      this.dataLength = { tx: event.txOctets, rx: event.rxOctets };
      this.#link.note(`takes packets of ${event.txOctets} bytes, and sends ${event.rxOctets}`);
    }
  }
}
