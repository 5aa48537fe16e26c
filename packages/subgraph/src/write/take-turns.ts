import { type Limits, limitExceeded } from '../limits.js';

/** Those who wait behind the one whose turn it is. */
const queues = new Map<unknown, Set<() => void>>();

function wait(waiting: Set<() => void>, limits: Limits): Promise<void> {
  return new Promise((resolve, reject) => {
    const start = () => {
      clearTimeout(timer);
      resolve();
    };
    // A hook that waits for another mutation would otherwise stop all writes for good.
    const giveUp = () => {
      waiting.delete(start);
      reject(limitExceeded(limits, 'statementTime', 'The write waited too long for its turn'));
    };
    const timer = Number.isFinite(limits.statementTime)
      ? setTimeout(giveUp, limits.statementTime)
      : undefined;
    waiting.add(start);
  });
}

/** Runs work after all earlier work on the same thing. */
export async function takeTurn<Result>(
  on: unknown,
  limits: Limits,
  work: () => Promise<Result>,
): Promise<Result> {
  const busy = queues.get(on);
  const waiting = busy ?? new Set();
  if (busy) await wait(busy, limits);
  else queues.set(on, waiting);
  try {
    return await work();
  } finally {
    const [next] = waiting;
    if (next) waiting.delete(next);
    else queues.delete(on);
    next?.();
  }
}
