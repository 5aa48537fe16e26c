import type { IncomingMessage } from 'node:http';
import { type Reservation, waitForTurn } from '../memory/budget.js';
import { sizeOfText } from '../memory/json-size.js';
import { badRequest, limitExceeded } from '../request-errors.js';

function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text);
  } catch {
    throw badRequest(`${what} is not valid JSON.`);
  }
}

function readSearch(url: string): object {
  const search = new URLSearchParams(url.includes('?') ? url.slice(url.indexOf('?')) : '');
  const json = (name: string) => parseJson(search.get(name) || 'null', `"${name}"`);
  return {
    query: search.get('query'),
    documentId: search.get('documentId'),
    operationName: search.get('operationName'),
    variables: json('variables'),
    extensions: json('extensions'),
  };
}

const tooLarge = (limit: number) =>
  limitExceeded('bodySize', `The request body is larger than ${limit} bytes.`, { status: 413 });

function readBody(req: IncomingMessage, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const cutShort = () => reject(badRequest('The request body was cut short.'));
    const collect = (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limit) return void chunks.push(chunk);
      // The rest of the body is discarded: closing now would reset the connection before the client sees the 413.
      req.off('data', collect);
      chunks.length = 0;
      reject(tooLarge(limit));
    };
    if (req.destroyed) return cutShort();
    req.on('data', collect).on('error', cutShort);
    req.once('end', () => {
      // A kept-alive connection remembers its last request, which must not hold on to the text.
      req.off('data', collect).off('error', cutShort);
      resolve((chunks.length === 1 && chunks[0]) || Buffer.concat(chunks));
    });
  });
}

/** Reads the JSON value that a GET's URL or a POST's body holds. Its shape is not checked. */
export async function readRequest(
  req: IncomingMessage & { body?: unknown },
  limit: number,
  memory: Reservation,
): Promise<unknown> {
  const { method, headers } = req;
  if (method === 'GET') return readSearch(req.url ?? '');
  if (method !== 'POST') throw badRequest('Use GET or POST.', 405, { allow: 'GET, POST' });
  if (!/^application\/json\s*(;\s*charset="?utf-?8"?\s*)?;?$/i.test(headers['content-type'] ?? '')) {
    throw badRequest('Send the request as application/json, in UTF-8.', 415);
  }
  if (Number(headers['content-length']) > limit) throw tooLarge(limit);
  let body = req.body;
  // In an app, a body parser may have come first and left an object, text or bytes.
  if (!req.readableEnded) {
    if ((headers['content-encoding'] ?? 'identity') !== 'identity') {
      throw badRequest('Send the request body uncompressed.', 415);
    }
    const bytes = await readBody(req, limit);
    const size = sizeOfText(bytes);
    // Not as it arrives: a client that sends slowly could then keep the budget from everyone else.
    await memory.reserve(size);
    await waitForTurn(size);
    body = bytes;
  }
  if (Buffer.isBuffer(body)) body = body.toString();
  return typeof body === 'string' ? parseJson(body, 'The request body') : body;
}
