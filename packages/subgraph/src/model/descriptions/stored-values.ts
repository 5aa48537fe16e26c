import {
  dayOf,
  type Infinite,
  isDay,
  parseTimestamp,
  SpeltDay,
  toInfinite,
  withoutEra,
} from '../../timestamps.js';
import type { Column, ValueType } from './description.js';

const uuidPattern = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** An integer in its one form: a number where that is exact, otherwise its digits. */
export function toInteger(value: unknown, unsigned = false): number | string | undefined {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : undefined;
  const digits = typeof value === 'bigint' ? String(value) : value;
  if (typeof digits !== 'string' || !/^-?\d{1,20}$/.test(digits)) return undefined;
  const number = Number(digits);
  if (Number.isSafeInteger(number)) return number;
  const exact = BigInt(digits);
  return (unsigned ? BigInt.asUintN(64, exact) : BigInt.asIntN(64, exact)) === exact
    ? String(exact)
    : undefined;
}

/** A whole number past 2^53 has been rounded on its way here. */
export const isRounded = (value: unknown) => Number.isInteger(value) && !Number.isSafeInteger(value);

const toText = (value: unknown) =>
  typeof value === 'number' || (typeof value === 'string' && !value.includes('\0'))
    ? String(value)
    : undefined;

const matching = (pattern: RegExp, value: unknown) => {
  const text = toText(value);
  return text !== undefined && pattern.test(text) ? text : undefined;
};

function toTimestamp(value: unknown): Date | Infinite | undefined {
  // An instance may hold a literal that says which timestamp it stands for.
  const date =
    typeof value === 'string'
      ? (parseTimestamp(value) ?? parseLeniently(value))
      : (Object(value).timestamp ?? value);
  return date instanceof Date && !Number.isNaN(date.getTime()) ? date : toInfinite(value);
}

/** For what a raw query gave a resolver. */
const parseLeniently = (text: string) =>
  parseTimestamp(text.replace(' ', 'T').replace(' ', '')) ?? new Date(text);

function toDay(given: unknown): string | SpeltDay | undefined {
  if (typeof given === 'string' && isDay(given)) return given;
  // PostgreSQL gives a new row's day back in its own spelling.
  if (typeof given === 'string') return isDay(withoutEra(given)) ? withoutEra(given) : toInfinite(given);
  const value = Object(given).timestamp ?? given;
  if (value instanceof SpeltDay) return value;
  return value instanceof Date && !Number.isNaN(value.getTime()) ? dayOf(value) : toInfinite(value);
}

export const isTimeOfDay = (value: unknown) => /^(([01]?\d|2[0-3]):|24:00(:00(\.0*)?)?$)/.test(String(value));

/** A value in the form that is bound for a type, or undefined if no column of that type can hold it. */
export function toStored(type: ValueType, value: unknown): unknown {
  switch (type.kind) {
    case 'integer':
    case 'bigint':
      return toInteger(value, type.unsigned);
    case 'decimal':
      return matching(/^([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?|NaN|-?Infinity)$/, value);
    case 'float':
      return toText(value) && Number.isFinite(Number(value)) ? Number(value) : undefined;
    case 'text':
      return isRounded(value) ? undefined : toText(value);
    case 'time':
    case 'network':
      return toText(value);
    case 'uuid':
      return matching(uuidPattern, value);
    case 'boolean':
      return typeof value === 'boolean' ? value : undefined;
    case 'datetime':
      return toTimestamp(value);
    case 'date':
      return toDay(value);
    case 'enum':
      return (
        type.values?.get(String(value)) ??
        [...(type.values?.values() ?? [])].find((each) => each === toText(value))
      );
    case 'binary':
      return typeof value === 'string'
        ? Buffer.from(value, 'base64')
        : Buffer.isBuffer(value)
          ? value
          : undefined;
    default:
      return value;
  }
}

/** The same for a value as clients see it, which a getter may have rewritten. */
export function fromClient(column: Pick<Column, 'type' | 'parse'>, value: unknown): unknown {
  if (value === null || value === undefined) return undefined;
  if (!column.parse) return toStored(column.type, value);
  if (isRounded(value)) return undefined;
  try {
    // The scalar Byte has decoded what the client sent.
    return toStored(
      column.type,
      column.parse(Buffer.isBuffer(value) ? value.toString('base64') : String(value)),
    );
  } catch {
    return undefined;
  }
}

/** The value of one column as a key of another, whose type may differ. */
export function toKey(from: ValueType, to: ValueType, value: unknown): unknown {
  if (from.kind === 'datetime' && to.kind === 'date') return toDay(toTimestamp(value));
  const isWhole = from.kind === 'decimal' && to.kind !== 'text' && typeof value === 'string';
  return toStored(to, isWhole ? value.replace(/\.0+$/, '') : (value ?? undefined));
}

/** A cursor holds bytes as PostgreSQL prints them. One of an earlier release may hold them as text. */
export const cellOfBytes = (bytes: Buffer) => `\\x${bytes.toString('hex')}`;

export const bytesOfCell = (cell: unknown) =>
  typeof cell === 'string' && /^\\x([\da-f]{2})*$/i.test(cell) ? Buffer.from(cell.slice(2), 'hex') : cell;

/** A decimal in plain digits, with the column's scale where that is known. */
export function formatDecimal(value: unknown, scale: number | undefined): unknown {
  if (typeof value !== 'number' || !Number.isFinite(value)) return value;
  // The shortest digits that give the same number: `toFixed(18)` would show the binary error.
  const shortest = /e/.test(String(value))
    ? value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 17 })
    : String(value);
  if (scale === undefined) return shortest;
  const [whole, fraction = ''] = shortest.split('.');
  if (fraction.length > scale) return value.toFixed(scale);
  return scale === 0 ? whole : `${whole}.${fraction.padEnd(scale, '0')}`;
}

/** A UUID means the same in either case, but only PostgreSQL stores it in a way that knows so. */
export function storedFormsOf({ kind }: ValueType, value: unknown): unknown[] {
  if (kind !== 'uuid') return [value];
  const text = String(value);
  return [...new Set([text.toLowerCase(), text.toUpperCase(), text])];
}
