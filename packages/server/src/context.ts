import type { Call, Host } from '#hosting';
import { type OperationControl, operationControl } from '#subgraph/tooling';
import type { ContextArguments } from './options.js';

export interface ExplainedStatement {
  readonly sql: string;
  /** Milliseconds after the operation began. */
  readonly start: number;
  readonly duration: number;
}

/** What the server knows of the operation that a context belongs to. */
export interface OperationInfo {
  readonly host: Host;
  readonly call: Call;
  /** Present when the caller asked to see the statements. */
  readonly explanation?: { readonly since: number; readonly statements: ExplainedStatement[] } | undefined;
}

// A property rather than a WeakMap's key, because Apollo Server works on a shallow copy of the context.
const OPERATION_INFO = Symbol('origin');

/** The user's context, with what the server adds to it. */
interface Context {
  auth?: unknown;
  [OPERATION_INFO]?: OperationInfo;
  [operationControl]?: OperationControl;
}

export function operationInfoOf(context: unknown): OperationInfo | undefined {
  return (context as Context | undefined)?.[OPERATION_INFO];
}

/** A copy of the user's context. A class instance is wrapped, so that its getters and methods still work. */
function shallowCopyOf(given: object): object {
  const prototype: unknown = Object.getPrototypeOf(given);
  // V8 is slow to add properties to a copy that was made by spreading.
  if (prototype === Object.prototype || prototype === null) return Object.assign({}, given);
  // Private fields cannot be copied, so an instance's getters and methods must run on the instance.
  const forwarder = new Proxy<object>(Object.create(given), {
    get(_, key) {
      const value: unknown = Reflect.get(given, key);
      const isMethod = typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(given, key);
      return isMethod ? value.bind(given) : value;
    },
    // An assignment goes to the copy. It bypasses the instance's setters, and works if the instance is frozen.
    set: (_, key, value, receiver) =>
      Reflect.defineProperty(receiver, key, { value, enumerable: true, writable: true, configurable: true }),
  });
  return Object.create(forwarder);
}

/** Builds a context of the operation's own, so that nothing set on it can reach another caller. */
export async function createContext(
  info: OperationInfo,
  make?: (request: ContextArguments) => unknown,
): Promise<object> {
  const { req, auth, connectionParams } = info.call;
  const given: unknown = (await make?.({ req, auth, connectionParams })) ?? {};
  if (typeof given !== 'object' || given === null) {
    throw new TypeError(`The context function must return an object, not a ${typeof given}.`);
  }
  const context: Context = shallowCopyOf(given);
  context[OPERATION_INFO] = info;
  context.auth = Reflect.get(given, 'auth') ?? auth;
  return context;
}

/**
 * Lets the subgraph stop when the client leaves, and reserve memory. Not for a subscription, whose events are
 * read for many subscribers at once.
 */
export function withControl(context: Context, { signal, memory }: Call): object {
  // The application may go on using a context after the answer has been sent.
  const control: OperationControl = {
    signal,
    reserve: (bytes) => memory.released || memory.reserveNow(bytes),
  };
  context[operationControl] = control;
  return context;
}
