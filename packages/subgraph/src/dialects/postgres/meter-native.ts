import { messageOf } from '../../narrow.js';
import type { ReceiveListener } from '../common/dialect.js';
import { withMethod } from '../common/stand-in.js';

interface QueryResult {
  readonly rows: Record<string, unknown>[];
}

type ResultCallback = (error: unknown, result?: QueryResult | QueryResult[]) => void;

interface NativeClient {
  query(text: unknown, ...rest: unknown[]): void;
}

const SIZE = 'seqfed_size';
const TOO_LARGE = 'seqfed: too many bytes ';

/** About what a row costs beside its text. */
const ROW_SIZE = 64;

/**
 * The same statement with a running total of its bytes, which fails as that passes `capacity`. A search path or a
 * hook may have put settings before it, and comments around it. Undefined for any text that is not of that form.
 */
function withRunningSize(text: string, capacity: number): string | undefined {
  const tokens = /\bE'(?:[^'\\]|\\.)*'|'[^']*'|"[^"]*"|--.*|\/\*[\s\S]*?\*\/|;/g;
  const bare = text.replace(tokens, (token) => (token === ';' ? token : ' '.repeat(token.length)));
  const found = /(?<=^|;)\s*SELECT\b[^;]*(?=[;\s]*$)/i.exec(bare);
  if (!found) return undefined;
  const [start, end] = [found.index, found.index + found[0].length];
  const total = `sum(octet_length(seqfed_row::text) + ${ROW_SIZE}) OVER (ROWS UNBOUNDED PRECEDING)`;
  // The message depends on a row, or PostgreSQL would fail on it while planning.
  const size = `CASE WHEN ${total} <= ${capacity} THEN ${total} ELSE ('${TOO_LARGE}' || ${total})::bigint END`;
  const select = `SELECT *, ${size} AS ${SIZE} FROM (${text.slice(start, end)}\n) AS seqfed_row`;
  return text.slice(0, start) + select + text.slice(end);
}

/**
 * `pg-native` has no socket to watch, and hands over all of a statement's rows at once. On this stand-in for its
 * client the server counts them as it sends them, and stops when they are more than `listener` could take.
 */
export function meterNative(client: NativeClient, listener: ReceiveListener, capacity: number): object {
  if (!Number.isFinite(capacity)) return client;
  return withMethod(client, 'query', (text: unknown, ...rest: unknown[]) => {
    const callback = rest.at(-1) as ResultCallback;
    const counted = typeof text === 'string' && withRunningSize(text, capacity);
    if (!counted || typeof callback !== 'function') return client.query(text, ...rest);
    const count: ResultCallback = (error, result) => {
      if (error && messageOf(error).includes(TOO_LARGE)) listener(capacity + 1, 0);
      const rows = [result].flat().at(-1)?.rows ?? [];
      listener(Number(rows.at(-1)?.[SIZE] ?? 0) - rows.length * ROW_SIZE, rows.length);
      for (const row of rows) delete row[SIZE];
      callback(error, result);
    };
    return client.query(counted, ...rest.slice(0, -1), count);
  });
}
