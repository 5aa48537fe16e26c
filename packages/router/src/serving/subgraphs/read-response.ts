import { createOverheadCounter, SMALL_JSON, waitForTurn } from '#hosting';
import type { MergedAnswerSize } from '../execution/answer-size.js';

/** A subgraph's response, with its body decompressed and not yet read. */
export interface ReceivedResponse {
  readonly headers: Pick<Headers, 'get' | 'getSetCookie'>;
  readonly body: AsyncIterable<Uint8Array> | null;
}

/**
 * Reserves memory for a response's body. A small one is left unread. Any other is read and returned, unless it
 * turns out not to fit.
 */
export async function readWithin(
  { headers, body }: ReceivedResponse,
  size: MergedAnswerSize,
): Promise<Buffer | undefined> {
  const declared = headers.get('content-encoding') ? 0 : Number(headers.get('content-length')) || 0;
  // Before any of it is read, so that the subgraph keeps it while this request waits.
  await size.add(declared);
  if (!body || (declared > 0 && declared <= SMALL_JSON)) return undefined;

  const overheadOf = createOverheadCounter();
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body) {
    const undeclared = Math.min(chunk.length, Math.max(0, length + chunk.length - declared));
    await size.add(undeclared + overheadOf(chunk));
    length += chunk.length;
    chunks.push(chunk);
  }
  await waitForTurn(length);
  return Buffer.concat(chunks);
}
