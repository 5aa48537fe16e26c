import { defined } from '../defined.js';
import { batchBytes, type RowEvents, sizeOfMessage } from './changes.js';

interface Merged {
  readonly events: RowEvents;
  readonly count: number;
  /** Subscribers of different tenants may share one message and not the next. */
  readonly last: RowEvents | undefined;
}

const merged = new WeakMap<RowEvents, Merged>();

/** A row is in a batch once, since field rules and includes find it again by its key. */
function merge(queue: readonly RowEvents[], size: number): Merged {
  const first = defined(queue[0]);
  const [keys, images] = [new Set(first.keys), [...first.images]];
  let count = 1;
  let bytes = sizeOfMessage(first);
  for (let next = queue[count]; next; next = queue[++count]) {
    bytes += sizeOfMessage(next);
    if (bytes > batchBytes || keys.size + next.keys.length > size || next.keys.some((key) => keys.has(key)))
      break;
    for (const key of next.keys) keys.add(key);
    images.push(...next.images);
  }
  return { events: { ...first, keys: [...keys], images }, count, last: queue[count - 1] };
}

/** Some messages, and their rows together. */
export interface EventBatch {
  readonly events: RowEvents;
  readonly messages: RowEvents[];
}

/**
 * Takes the events at the head of a queue as one batch of at most `size` rows, so that subscribers who
 * have fallen behind catch up at less cost. All of them take the same batches, and so share statements.
 */
export function takeBatch(queue: RowEvents[], size: number): EventBatch | undefined {
  const [first] = queue;
  if (!first) return undefined;
  const known = merged.get(first);
  // The queue of a subscriber that has been ended stops short.
  const batch =
    known && known.count <= queue.length && known.last === queue[known.count - 1]
      ? known
      : merge(queue, size);
  if (!known) merged.set(first, batch);
  return { events: batch.events, messages: queue.splice(0, batch.count) };
}
