import { literal, type Model, Op } from 'sequelize';
import { dialectOf } from '../dialects/registry.js';
import type { Column, Table } from '../model/descriptions/description.js';
import { isTemporal } from '../model/descriptions/value-types.js';
import { offsetOf, StoredDate, StoredDay, timezoneOf } from '../model/sequelize/dates.js';
import type { AnyModel } from '../model/sequelize/internals.js';
import { sequelizeOf } from '../model/sequelize/internals.js';
import { digitsOf, infiniteNumber, isCommonEra, isDay, PreciseDate, toInfinite } from '../timestamps.js';

/** Whether Sequelize's own format holds all of a timestamp. */
const isPlain = (model: AnyModel, date: Date) =>
  !(date instanceof PreciseDate) &&
  isCommonEra(date) &&
  (/^[-+]/.test(timezoneOf(model)) || offsetOf(date, timezoneOf(model)) % 60 === 0);

/** A timestamp or a day as the text that its column is given. */
function storedText(model: AnyModel, value: unknown): string | number {
  if (value instanceof StoredDay) return value.stored;
  const spelt = value instanceof StoredDate ? value.format() : undefined;
  if (spelt !== undefined) return spelt;
  const { dateText } = dialectOf(sequelizeOf(model)).writes;
  return toInfinite(value) ?? dateText(value instanceof Date ? value : String(value), timezoneOf(model));
}

const storedLiteral = (model: AnyModel, value: unknown) =>
  literal(sequelizeOf(model).escape(storedText(model, value)));

/** A value in its stored form as one that Sequelize writes to the last digit. */
export function toAttribute(model: AnyModel, { attribute, type }: Column, stored: unknown): unknown {
  if (!isTemporal(type)) return stored;
  const infinite = toInfinite(stored);
  if (infinite) return infiniteNumber(infinite);
  // Sequelize hands the value of a type that is written as a string straight to the driver.
  const isRaw = typeof model.getAttributes()[attribute]?.type === 'string';
  if (stored instanceof StoredDay || (typeof stored === 'string' && isDay(stored) && !isCommonEra(stored))) {
    const day = new StoredDay(String(stored), String(storedText(model, stored)));
    return isRaw ? Object.assign(storedLiteral(model, day), { timestamp: day }) : day;
  }
  if (!(stored instanceof Date)) return stored;
  const plain = isPlain(model, stored);
  const needsText = !plain || (type.precise && !dialectOf(sequelizeOf(model)).writes.keepsMicroseconds);
  if (isRaw && needsText) return Object.assign(storedLiteral(model, stored), { timestamp: stored });
  if (plain) return stored;
  return new StoredDate(stored.getTime(), digitsOf(stored), storedText(model, stored));
}

/**
 * Has `save` and `destroy` name a row by the very text of the dates in its key. An update would
 * otherwise hand each Date to the driver, which has a format of its own.
 */
export function pinDates({ model, identity }: Table, row: Model): void {
  const dated = identity.filter(({ type }) => isTemporal(type));
  if (dated.length === 0 || Object.hasOwn(row, 'where')) return;
  const usual = row.where.bind(row);
  function where(checkVersion?: boolean) {
    const conditions: Record<string, unknown> = Reflect.apply(usual, row, [checkVersion]);
    for (const { name } of dated.filter((column) => conditions?.[column.name]))
      conditions[name] = { [Op.eq]: storedLiteral(model, conditions[name]) };
    return conditions;
  }
  Object.defineProperty(row, 'where', { value: where });
}
