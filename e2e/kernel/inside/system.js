export { drainSerialPort, sh, until } from '../../../dist/lib/linux/inside/system.js';

/** An object's methods as closures, which can be handed to the tests. */
export const methodsOf = (object, ...names) =>
  Object.fromEntries(names.map((name) => [name, (...args) => object[name](...args)]));
