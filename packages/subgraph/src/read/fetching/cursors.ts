import type { RawRow } from '../../dialects/common/dialect.js';
import { badInput } from '../../errors.js';
import type { StoredEntity } from '../../model/descriptions/description.js';
import { bytesOfCell, cellOfBytes, fromClient } from '../../model/descriptions/stored-values.js';
import { buildInstance } from '../../model/sequelize/internals.js';
import type { Position } from '../../sql/seek.js';
import type { SortKey } from '../../sql/sort-keys.js';

/**
 * Version 1 is base64url of the JSON `[1, ordering, values]` followed by eight hex digits that check
 * it. Clients keep cursors, so a later version must still read this one.
 */
const version = 1;

/** FNV-1a. It notices damage and mix-ups; a cursor holds nothing that needs protecting. */
function checksum(text: string): string {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, '0');
}

export const isCell = (value: unknown): value is Position[number] =>
  value === null || typeof value === 'string' || typeof value === 'number';

/** A key that a getter rewrites goes in as clients see it. */
export function cursorValueOf({ origin, ranks }: SortKey, cell: unknown): unknown {
  if (ranks && cell !== null) return ranks.valueAt(cell);
  if (!origin?.column.parse || cell === null) return cell;
  const { attribute, type } = origin.column;
  const stored = type.kind === 'integer' ? Number(cell) : type.kind === 'binary' ? bytesOfCell(cell) : cell;
  return String(buildInstance(origin.table.model, { [attribute]: stored }).get(attribute));
}

export function cellOfCursorValue({ origin, ranks }: SortKey, value: unknown): unknown {
  if (ranks && value !== null) return ranks.rankOf(value);
  if (!origin?.column.parse || value === null) return value;
  const stored = fromClient(origin.column, value);
  return Buffer.isBuffer(stored) ? cellOfBytes(stored) : stored;
}

/** A cursor's version, ordering and values. Undefined if it is damaged. */
function partsOf(cursor: string): unknown[] | undefined {
  const bytes = Buffer.from(cursor, 'base64url');
  const [text, check] = [bytes.toString().slice(0, -8), bytes.toString().slice(-8)];
  if (bytes.toString('base64url') !== cursor || check !== checksum(text)) return undefined;
  try {
    return [...JSON.parse(text)];
  } catch {
    return undefined;
  }
}

/** One value of a cursor that another subgraph wrote, and will check. */
export const cursorValueAt = (cursor: string, index: number): unknown => Object(partsOf(cursor)?.[2])[index];

/** Writes and reads the cursors of one ordering. */
export class Cursors {
  readonly #sortKeys: readonly SortKey[];
  readonly #entity: StoredEntity;
  #fingerprint: string | undefined;

  constructor(entity: StoredEntity, sortKeys: readonly SortKey[]) {
    this.#entity = entity;
    this.#sortKeys = sortKeys;
  }

  get #ordering(): string {
    const parts = () => this.#sortKeys.map(({ id, descending, nullsFirst }) => [id, descending, nullsFirst]);
    this.#fingerprint ??= checksum([this.#entity.name, ...parts()].join());
    return this.#fingerprint;
  }

  /** The cursor of a row whose sort values start at cell `start`. */
  write(cells: RawRow, start: number): string {
    const text = JSON.stringify([
      version,
      this.#ordering,
      this.#sortKeys.map((sortKey, index) => cursorValueOf(sortKey, cells[start + index])),
    ]);
    return Buffer.from(text + checksum(text)).toString('base64url');
  }

  read(cursor: string, argument: string): Position {
    const damaged = () => badInput([argument], 'this is not a cursor, or it is damaged.');
    const parts = partsOf(cursor);
    if (!parts) throw damaged();
    const [given, ordering, values] = parts;
    if (given !== version)
      throw badInput([argument], 'this cursor comes from a newer version of the service.');
    if (ordering !== this.#ordering)
      throw badInput([argument], 'this cursor belongs to another list or ordering.');
    if (!Array.isArray(values) || values.length !== this.#sortKeys.length) throw damaged();
    const position = this.#sortKeys.map((sortKey, index) => cellOfCursorValue(sortKey, values[index]));
    if (!position.every(isCell)) throw damaged();
    return position;
  }
}
