import { problemWithParameters, INTERVAL_UNIT_MS, parametersFromAir } from '../../../../ble/connection-parameters.js';
import type { Command, CommandName, Result, WantedParameters } from '../../../../ble/hci-commands.js';
import { Status } from '../../../../ble/hci-values.js';
import type { Connection } from '../link.js';
import type { LinkLayer } from '../link-layer.js';

/** Of the `duration` of extended advertising and scanning. */
export const DURATION_UNIT_MS = 10;

/** A status, or the result of a command that has succeeded. */
export type Outcome<Name extends CommandName> = number | Omit<Result<Name>, 'handle'>;

export type Handlers = { [Name in CommandName]?: (command: Command<Name>, layer: LinkLayer) => Outcome<Name> };

/** The handler of a command about one link. */
export const onLink =
  <Given extends { handle: number }, Answer>(handler: (command: Given, connection: Connection) => Answer) =>
  (command: Given, layer: LinkLayer): Answer | number => {
    const connection = layer.connection(command.handle);
    return connection ? handler(command, connection) : Status.UnknownConnection;
  };

/** Starts a procedure that ends with the peer's answer. */
export function exchange({ link, end }: Connection, onAnswer: () => void): number {
  link.begin(end, {
    run(done) {
      onAnswer();
      done();
    },
  });
  return Status.Success;
}

export function areLinkParameters({ minInterval, maxInterval, latency, timeout }: WantedParameters): boolean {
  const { intervalMs, ...rest } = parametersFromAir(minInterval, latency, timeout);
  return !problemWithParameters({ minIntervalMs: intervalMs, maxIntervalMs: maxInterval * INTERVAL_UNIT_MS, ...rest });
}
