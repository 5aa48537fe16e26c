import type { Duplex } from 'node:stream';
import { getOrCreate } from '../../get-or-create.js';
import type { ReceiveListener } from './dialect.js';

/** How a protocol frames its messages. Each row is one message. */
export interface Framing {
  readonly headerSize: number;
  /** The bytes that follow a header. */
  bodySize(bytes: Buffer, headerOffset: number): number;
}

/** Counts what a socket receives for the statements that are running on it. It stays for the socket's life. */
class Meter {
  /** Statements of one transaction share a socket. It is the oldest of them whose rows are arriving. */
  readonly #listeners: ReceiveListener[] = [];
  #skip = 0;
  #splitHeader: Buffer | undefined;

  constructor(socket: Duplex, framing: Framing) {
    socket.prependListener('data', (chunk: Buffer) => {
      // A driver holds whatever arrives, and a request to cancel would come too late to stop that.
      if (this.#listeners[0]?.(chunk.length, this.#messagesIn(chunk, framing)) === false)
        socket.destroy(new Error('The rows would take too much memory.'));
    });
  }

  #messagesIn(chunk: Buffer, { headerSize, bodySize }: Framing): number {
    const bytes = this.#splitHeader ? Buffer.concat([this.#splitHeader, chunk]) : chunk;
    let messages = 0;
    let at = this.#skip;
    for (; at + headerSize <= bytes.length; messages++) at += headerSize + bodySize(bytes, at);
    this.#skip = Math.max(0, at - bytes.length);
    this.#splitHeader = at < bytes.length ? bytes.subarray(at) : undefined;
    return messages;
  }

  add(listener: ReceiveListener): void {
    if (this.#listeners.push(listener) > 1) return;
    this.#skip = 0;
    this.#splitHeader = undefined;
  }

  remove(listener: ReceiveListener): void {
    if (this.#listeners[0] === listener) this.#listeners.shift();
    else this.#listeners.splice(this.#listeners.indexOf(listener), 1);
  }
}

const meters = new WeakMap<Duplex, Meter>();

/** Tells `listener` what a connection receives during `run`, and closes the connection if it refuses that. */
export async function meterSocket<Result>(
  socket: Duplex | undefined,
  framing: Framing,
  listener: ReceiveListener,
  run: () => Promise<Result>,
): Promise<Result> {
  if (typeof socket?.prependListener !== 'function') return run();
  const meter = getOrCreate(meters, socket, () => new Meter(socket, framing));
  meter.add(listener);
  try {
    return await run();
  } finally {
    meter.remove(listener);
  }
}
