import type { ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import type { Host } from '../host.js';
import { SMALL_REQUEST } from '../memory/budget.js';
import { serializeInChunks } from '../memory/serialize.js';
import type { Call } from '../service.js';

/** Milliseconds after which a client that reads nothing of a large answer loses it. */
const STALLED = 30_000;

/** Part of a body. A string holds only ASCII, so its length is its size in bytes. */
export type Chunk = Buffer | string;

export const lengthOf = (chunks: readonly Chunk[]) => chunks.reduce((sum, { length }) => sum + length, 0);

/** The JSON of a call's answer. */
export function serialize(value: object, { memory }: Call): Chunk[] | Promise<Chunk[]> {
  if (memory.size > SMALL_REQUEST) return serializeInChunks(value);
  const text = JSON.stringify(value);
  return [Buffer.byteLength(text) === text.length ? text : Buffer.from(text)];
}

/** Ends a response. A large body counts against the memory budget until the client has read it. */
export function sendBody(res: ServerResponse, chunks: readonly Chunk[], { memory }: Host): void {
  // Node joins a string to the headers, which is faster, and writes both in this encoding. Headers need Latin-1.
  if (chunks.length === 1) return void res.end(chunks[0], 'latin1');
  if (res.destroyed) return;
  const sent = memory.holdUnsent(lengthOf(chunks));
  const stalled = setTimeout(() => res.destroy(), STALLED);
  res.once('close', () => {
    clearTimeout(stalled);
    sent();
  });
  Readable.from(chunks)
    .on('data', () => stalled.refresh())
    .pipe(res);
}
