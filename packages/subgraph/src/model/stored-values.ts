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

const toText = (value: unknown) =>
  typeof value === 'number' || (typeof value === 'string' && !value.includes('\0'))
    ? String(value)
    : undefined;

const matching = (pattern: RegExp, value: unknown) => {
  const text = toText(value);
  return text !== undefined && pattern.test(text) ? text : undefined;
};

function toMoment(value: unknown): Date | undefined {
  const moment = typeof value === 'string' ? new Date(value) : value;
  return moment instanceof Date && !Number.isNaN(moment.getTime()) ? moment : undefined;
}

/** A value in the form that is bound for a type, or undefined if no column of that type can hold it. */
export function toStored(type: ValueType, value: unknown): unknown {
  switch (type.kind) {
    case 'integer':
    case 'bigint':
      return toInteger(value, type.unsigned);
    case 'decimal':
      return matching(/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?$/i, value);
    case 'float':
      return toText(value) && Number.isFinite(Number(value)) ? Number(value) : undefined;
    case 'text':
    case 'time':
    case 'network':
      return toText(value);
    case 'uuid':
      return matching(uuidPattern, value);
    case 'boolean':
      return typeof value === 'boolean' ? value : undefined;
    case 'datetime':
      return toMoment(value);
    case 'date': {
      const day = toMoment(value)?.toISOString().slice(0, 10);
      return typeof value === 'string' && day !== value ? undefined : day;
    }
    case 'enum':
      return (
        type.values?.get(String(value)) ?? [...(type.values?.values() ?? [])].find((each) => each === value)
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
  try {
    return toStored(column.type, column.parse(String(value)));
  } catch {
    return undefined;
  }
}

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
export function spellingsOf({ kind }: ValueType, value: unknown): unknown[] {
  if (kind !== 'uuid') return [value];
  const text = value as string;
  return [...new Set([text.toLowerCase(), text.toUpperCase(), text])];
}
