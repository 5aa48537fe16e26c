import { createHash } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import type { RawRow } from '../dialects/common/dialect.js';
import { render, type Sql } from '../fragment.js';

const copyable = new Set([null, Object.prototype, Date.prototype, Buffer.prototype]);

function isCopyable(cell: unknown): boolean {
  if (Array.isArray(cell)) return cell.every(isCopyable);
  return typeof cell !== 'object' || cell === null || copyable.has(Object.getPrototypeOf(cell));
}

/**
 * Rows as bytes, from which each reader gets a copy of its own to decode and hand to hooks. Undefined
 * if a driver made an instance of some class, which would not come back as one.
 */
export function pack(rows: readonly RawRow[]): Buffer | undefined {
  return rows.every((row) => Object.values(row).every(isCopyable)) ? serialize(rows) : undefined;
}

/** Throws if there is no memory for more bytes and rows. */
export type CopyCounter = (bytes: number, rows: number) => void;

/** A reader's own copy. It is counted here, since many readers may wake together to make theirs. */
export function unpack(packed: Buffer, count: CopyCounter): RawRow[] {
  count(packed.length, 0);
  // The Buffers that come out are views of what goes in.
  const rows: RawRow[] = deserialize(Buffer.from(packed));
  count(0, rows.length);
  return rows;
}

const exactly = (_key: string, value: unknown) =>
  typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))
    ? { number: String(value) }
    : value;

/**
 * A statement's text, and a digest of that, its values and its tenant. The caller's rules are part of the
 * statement, so callers share a digest only where the database would give them the same rows.
 */
export function identify(select: Sql, tenant: unknown): { readonly text: string; readonly digest: string } {
  const { text, values } = render(select, () => '?');
  const digest = createHash('sha256')
    .update(JSON.stringify([text, values, tenant], exactly))
    .digest('base64url');
  return { text, digest };
}
