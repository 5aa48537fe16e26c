import type { Call, Host } from '#hosting';
import type { ContextArguments } from './options.js';

export interface ExplainedStatement {
  readonly sql: string;
  /** Milliseconds after the operation began. */
  readonly start: number;
  readonly duration: number;
}

/** What the server knows of the operation that a context belongs to. */
export interface Origin {
  readonly host: Host;
  readonly call: Call;
  /** Present when the caller asked to see the statements. */
  readonly explanation?: { readonly since: number; readonly statements: ExplainedStatement[] } | undefined;
}

// A property rather than a WeakMap's key, because Apollo Server works on a shallow copy of the context.
const ORIGIN = Symbol('origin');

export function originOf(context: unknown): Origin | undefined {
  return (context as { [ORIGIN]?: Origin } | undefined)?.[ORIGIN];
}

/** A new object that behaves as the given one does. */
function standInFor(given: object): object {
  const prototype: unknown = Object.getPrototypeOf(given);
  if (prototype === Object.prototype || prototype === null) return { ...given };
  // Private fields cannot be copied, so an instance's getters and methods must run on the instance.
  const forwarder = new Proxy(Object.create(given) as object, {
    get(_, key) {
      const value: unknown = Reflect.get(given, key);
      const isMethod = typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(given, key);
      return isMethod ? value.bind(given) : value;
    },
    // Whatever is assigned stays with the operation, past any setter and even if the instance is frozen.
    set: (_, key, value, receiver) =>
      Reflect.defineProperty(receiver, key, { value, enumerable: true, writable: true, configurable: true }),
  });
  return Object.create(forwarder);
}

/** Builds a context of the operation's own, so that nothing set on it can reach another caller. */
export async function createContext(
  origin: Origin,
  make?: (request: ContextArguments) => unknown,
): Promise<object> {
  const { req, auth, connectionParams } = origin.call;
  const given: unknown = (await make?.({ req, auth, connectionParams })) ?? {};
  if (typeof given !== 'object' || given === null) {
    throw new TypeError(`The context function must return an object, not a ${typeof given}.`);
  }
  return Object.assign(standInFor(given), { [ORIGIN]: origin, auth: Reflect.get(given, 'auth') ?? auth });
}
