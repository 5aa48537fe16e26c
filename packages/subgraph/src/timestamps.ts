/** A Date with the digits that follow its milliseconds. */
export class PreciseDate extends Date {
  readonly #digits: string;

  constructor(time: number, digits = '') {
    super(time);
    this.#digits = digits;
  }

  /** As they were written, zeros included. */
  get digits(): string {
    return this.#digits;
  }

  override toJSON(): string {
    return isoText(this);
  }
}

/** A day with the text that its column holds for it, which may have a time or an era. */
export class SpeltDay {
  readonly day: string;
  readonly stored: string;

  constructor(day: string, stored: string) {
    this.day = day;
    this.stored = stored;
  }

  toString(): string {
    return this.day;
  }

  toJSON(): string {
    return this.day;
  }
}

/** PostgreSQL's timestamps and dates that lie after, and before, all others. */
export type Infinite = 'infinity' | '-infinity';

export function toInfinite(value: unknown): Infinite | undefined {
  if (value === 'infinity' || value === Number.POSITIVE_INFINITY) return 'infinity';
  return value === '-infinity' || value === Number.NEGATIVE_INFINITY ? '-infinity' : undefined;
}

/** The number that Sequelize has for one. */
export const infiniteNumber = (value: Infinite) =>
  value === 'infinity' ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;

export const digitsOf = (date: Date) => (date instanceof PreciseDate ? date.digits : '');

/** The three digits that follow the milliseconds. */
export const microsecondsOf = (date: Date) => digitsOf(date).padEnd(3, '0').slice(0, 3);

/** In UTC, with three decimals, or with six if the last three are not all zero. */
export function isoText(date: Date): string {
  const microseconds = microsecondsOf(date);
  return microseconds === '000' ? date.toISOString() : `${date.toISOString().slice(0, -1)}${microseconds}Z`;
}

export const dayOf = (date: Date) => date.toISOString().slice(0, -'T00:00:00.000Z'.length);

/** Whether it is a day of the calendar. A year that does not fit in four digits has a sign and six. */
export function isDay(text: string): boolean {
  const start = new Date(`${text}T00:00:00Z`);
  return !Number.isNaN(start.getTime()) && dayOf(start) === text;
}

const rfc3339 = /^([-+\d]+)T((?:[01]\d|2[0-3]):\d\d:\d\d)(?:\.(\d+))?(Z|[-+]\d\d:\d\d)$/;

/** Reads RFC 3339 to its last digit. */
export function parseTimestamp(text: string): Date | undefined {
  const [, day, time, fraction = '', zone] = rfc3339.exec(text.toUpperCase()) ?? [];
  if (!day || !isDay(day)) return undefined;
  const milliseconds = Date.parse(`${day}T${time}.${fraction.padEnd(3, '0').slice(0, 3)}${zone}`);
  if (Number.isNaN(milliseconds)) return undefined;
  return fraction.length > 3 ? new PreciseDate(milliseconds, fraction.slice(3)) : new Date(milliseconds);
}

/** Whether a timestamp or a day in its stored form lies in the years 0 to 9999. */
export function hasFourDigitYear(stored: unknown): boolean {
  return /^\d{4}-/.test(stored instanceof Date ? stored.toISOString() : String(stored));
}

/** The same from the year 1, which is all that Sequelize can write. */
export const isCommonEra = (stored: unknown) =>
  /^(?!0000)\d{4}-/.test(stored instanceof Date ? stored.toISOString() : String(stored));

/** ISO 8601 has a year 0 and signed years, where PostgreSQL has 1 BC. */
export function withEra(iso: string): string {
  const [, digits, rest] = /^([-+]\d{6}|0000)(-.*)/.exec(iso) ?? [];
  if (!digits) return iso;
  const year = Number(digits);
  return year > 0 ? year + String(rest) : `${String(1 - year).padStart(4, '0')}${rest} BC`;
}

export function withoutEra(text: string): string {
  const [, digits, rest, era] = /^(\d+)(-.*?)( BC)?$/.exec(text) ?? [];
  if (!digits) return text;
  const year = era ? 1 - Number(digits) : Number(digits);
  if (year >= 0 && year <= 9999) return String(year).padStart(4, '0') + rest;
  return (year < 0 ? '-' : '+') + String(Math.abs(year)).padStart(6, '0') + rest;
}
