import { Gatt } from './gatt.js';

/** What discovery has shown about a handle. */
export interface Named {
  /** The UUID of the characteristic. */
  uuid: string;
  service?: string;
  /** Its position among the characteristics of this UUID, if the service has several. */
  index?: number;
  descriptor?: string;
}

/** An attribute, or with `last` a service. */
export interface Discovered {
  handle: number;
  uuid: string;
  last?: number;
  /** The handle comes from an error response, where some servers give only the start of the range. */
  isGuess?: boolean;
}

const DECLARATIONS: string[] = [Gatt.PrimaryService, Gatt.SecondaryService, Gatt.Include, Gatt.Characteristic];
const isDescriptor = (uuid: string) => /^29..$/.test(uuid);

/** A device's attributes, as far as the packets of its links show them. */
export class AttributeTable {
  readonly #services = new Map<number, { uuid: string; last: number }>();
  readonly #uuids = new Map<number, string>();
  readonly #guessed = new Set<number>();
  /** The latest whole value that was read. */
  readonly values = new Map<number, Buffer>();
  readonly #named = new Map<number, Named | undefined>();

  learn(found: Discovered[]): void {
    if (found.length > 0 && this.#named.size > 0) this.#named.clear();
    for (const { handle, uuid, last, isGuess } of found) {
      if (last !== undefined) this.#services.set(handle, { uuid, last });
      if (last !== undefined || DECLARATIONS.includes(uuid) || (isGuess && this.#known(handle))) continue;
      this.#uuids.set(handle, uuid);
      this.#guessed[isGuess ? 'add' : 'delete'](handle);
    }
  }

  /** Whether one of these handles is already known as a different attribute. */
  contradicts(found: Discovered[]): boolean {
    return found.some(({ handle, uuid, last, isGuess }) => {
      const service = last === undefined ? undefined : this.#services.get(handle);
      return !isGuess && (this.#known(handle) ?? service?.uuid ?? uuid) !== uuid;
    });
  }

  /** The handle's name, from what has been discovered so far. */
  nameOf(handle: number): Named | undefined {
    if (!this.#named.has(handle)) this.#named.set(handle, this.#name(handle));
    return this.#named.get(handle);
  }

  /** The value of a characteristic's descriptor with this UUID, or of such an attribute in the same service. */
  valueBeside(handle: number, uuid: string): Buffer | undefined {
    const belongs = (other: number) =>
      isDescriptor(uuid)
        ? this.#ownerOf(other) === this.#ownerOf(handle)
        : this.#serviceOf(other) === this.#serviceOf(handle);
    return this.values.get(this.#handlesOf(uuid).find(belongs) ?? -1);
  }

  #known(handle: number): string | undefined {
    return this.#guessed.has(handle) ? undefined : this.#uuids.get(handle);
  }

  #name(handle: number): Named | undefined {
    const own = this.#uuids.get(handle);
    const owner = own && isDescriptor(own) ? this.#ownerOf(handle) : handle;
    const uuid = this.#uuids.get(owner);
    if (!own || !uuid) return undefined;
    const service = this.#serviceOf(owner)?.uuid;
    const alike = this.#handlesOf(uuid).filter((other) => this.#serviceOf(other)?.uuid === service);
    return {
      uuid,
      service,
      ...(alike.length > 1 && { index: alike.indexOf(owner) }),
      ...(owner !== handle && { descriptor: own }),
    };
  }

  /** Descriptors follow their characteristic's value without a gap. */
  #ownerOf(handle: number): number {
    while (isDescriptor(this.#uuids.get(handle) ?? '')) handle--;
    return handle;
  }

  #handlesOf(uuid: string): number[] {
    return [...this.#uuids.keys()].filter((handle) => this.#uuids.get(handle) === uuid).sort((a, b) => a - b);
  }

  #serviceOf(handle: number) {
    return [...this.#services].find(([first, { last }]) => first <= handle && handle <= last)?.[1];
  }
}
