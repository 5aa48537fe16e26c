/** The part of the adapter to Sequelize's private API that deals with how it writes and reads a Date. */

import { DataTypes } from 'sequelize';
import { digitsOf, microsecondsOf, PreciseDate, SpeltDay } from '../../timestamps.js';
import type { AnyModel } from './internals.js';
import { sequelizeOf, timezoneOfInstance } from './internals.js';

interface PrivateDate {
  stringify(date: Date, options: { timezone: string }): string;
  _applyTimezone(date: Date, options: object): { _locale: unknown };
}

export const timezoneOf = (model: AnyModel) => timezoneOfInstance(sequelizeOf(model));

const dateType = new DataTypes.DATE() as unknown as PrivateDate;

/**
 * A Date that Sequelize writes as the given text, which may have microseconds or be spelt as another
 * program did. Sequelize cuts any Date down to milliseconds in its own format, but asks an object of
 * Moment.js to format itself, so this is both.
 */
export class StoredDate extends PreciseDate {
  readonly #time: number;
  readonly #stored: string | number | undefined;

  constructor(time: number, digits?: string, stored?: string | number) {
    super(time, digits);
    this.#time = time;
    this.#stored = stored;
  }

  /** A copy, and one that has been changed, are ordinary Dates. */
  get _isAMomentObject(): true | undefined {
    return this.#stored !== undefined && this.getTime() === this.#time ? true : undefined;
  }

  format(): string | number | undefined {
    return this.#stored;
  }

  // These three members let a hook pass it to Moment.js like any Date.
  get _d(): Date {
    return new Date(this.getTime());
  }

  get _locale(): unknown {
    return dateType._applyTimezone(this._d, {})._locale;
  }

  isValid(): boolean {
    return true;
  }
}

/** One that is spelt as the row that it was read from has it. */
export class LoadedDate extends StoredDate {}

const dayType = new DataTypes.DATEONLY() as unknown as { stringify(date: Date): string };

/**
 * A day that Sequelize writes as it is spelt. Sequelize has a copy made by Moment.js format it, and such a
 * copy keeps its locale, which has the last word on any text.
 */
export class StoredDay extends SpeltDay {
  get _isAMomentObject(): true {
    return true;
  }

  get _d(): Date {
    return new Date(`${this.day}T00:00`);
  }

  get _locale(): unknown {
    const usual = dayType.stringify(this._d);
    const locale = Object(dateType._applyTimezone(this._d, {})._locale);
    const postformat = (text: string) => (text === usual ? this.stored : text);
    return Object.assign(Object.create(locale), { postformat });
  }
}

/** A timestamp as the wall-clock text that MySQL holds for it, in Sequelize's time zone. */
export function toWallClock(date: Date, timezone: string): string {
  const text = dateType.stringify(new Date(date.getTime()), { timezone }).slice(0, -' +00:00'.length);
  return digitsOf(date) ? text + microsecondsOf(date) : text;
}

/** Wall-clock text as Sequelize reads it for a dialect. */
export function fromWallClock(text: string, timezone: string, dialect: string): Date {
  // Sequelize leaves an offset to the lenient parser of Date, which takes the year 1 for 2001.
  if (/^[-+]\d\d:\d\d$/.test(timezone)) return new Date(text.replace(' ', 'T') + timezone);
  type Parser = { parse(field: { string(): string }, options: { timezone: string }): Date };
  const { DATE }: { DATE: Parser } = Reflect.get(DataTypes, dialect);
  return DATE.parse({ string: () => text }, { timezone });
}

/** A zone's offset in seconds. Before there were standard zones it was no whole number of minutes. */
export const offsetOf = (date: Date, timezone: string) =>
  Math.round((Date.parse(`${toWallClock(date, timezone).replace(' ', 'T')}Z`) - date.getTime()) / 1000);
