import { setTimeout as sleep } from 'node:timers/promises';
import type { Sequelize } from 'sequelize';
import { dialectOf } from '../dialects/registry.js';

/** The part of an `AbortSignal` that is used here. The server has a cheaper one of its own. */
export interface StopSignal {
  readonly aborted: boolean;
  readonly reason: unknown;
  throwIfAborted(): void;
  addEventListener(type: 'abort', listener: () => void): void;
  removeEventListener(type: 'abort', listener: () => void): void;
}

/** When work on a connection is stopped. */
export interface Supervision {
  /** In milliseconds. */
  readonly timeLimit: number;
  /** Aborts when nobody waits for the result any more. */
  readonly signal: StopSignal | undefined;
  /** The most bytes that `countReceived` could accept. */
  readonly capacity: number;
  /** Counts rows as they arrive. If it throws, the work is cut off and fails with that error. */
  countReceived(bytes: number, rows: number): void;
  /** The work may be run again if a cancellation that was meant for another has stopped it. */
  readonly isRepeatable: boolean;
}

/** Cancelling costs a connection, so a statement that is abandoned first gets this many milliseconds to end. */
const GRACE = 200;

/** A server drops a cancellation that arrives between two steps of its work, so it is repeated this often. */
const REPEAT = 250;

/** Runs work on a connection, and stops it if it takes too long, receives too much or is abandoned. */
export async function supervise<Result>(
  sequelize: Sequelize,
  connection: object,
  { timeLimit, signal, capacity, countReceived, isRepeatable }: Supervision,
  run: (connection: object) => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  const { driver } = dialectOf(sequelize);
  let isRunning = true;
  let isStopping = false;
  let cancelling: Promise<void> | undefined;
  let refusal: unknown;
  // MySQL and MariaDB have the limit in the statement's text. Node sets and clears an unreferenced timer faster.
  const isTimed = Number.isFinite(timeLimit) && !driver.withTimeLimit;
  let timer = isTimed ? setTimeout(stop, timeLimit).unref() : undefined;

  function stop(): void {
    isStopping = true;
    timer = setTimeout(stop, REPEAT);
    const settled = () => {
      cancelling = undefined;
    };
    // A driver that only resembles the one we know may be unable to.
    cancelling ??= driver.cancel(connection, () => isRunning, sequelize).then(settled, settled);
  }
  function abandon(): void {
    clearTimeout(timer);
    timer = setTimeout(stop, GRACE);
  }
  function receive(bytes: number, rows: number): boolean {
    try {
      countReceived(bytes, rows);
    } catch (error) {
      refusal ??= error;
    }
    return refusal === undefined;
  }
  // Even after a success: MySQL's SLEEP, for one, returns a value when it is killed.
  function throwIfStopped(): void {
    if (refusal) throw refusal;
    signal?.throwIfAborted();
  }

  signal?.addEventListener('abort', abandon);
  try {
    for (;;) {
      try {
        const result = await driver.meter(connection, receive, run, capacity);
        throwIfStopped();
        return result;
      } catch (error) {
        throwIfStopped();
        if (isStopping || !isRepeatable || !driver.isInterrupted?.(error)) throw error;
      }
    }
  } finally {
    isRunning = false;
    clearTimeout(timer);
    signal?.removeEventListener('abort', abandon);
    // A cancellation on its way would stop whatever the connection runs next.
    if (cancelling) await Promise.race([cancelling, sleep(1000, undefined, { ref: false })]);
  }
}
