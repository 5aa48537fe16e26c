// What the operators mean, on plain values.
import { pools } from './world.js';

const sortKeys = { id: Number, big: BigInt, decimal: Number, level: (name) => pools.level.indexOf(name) };

export function compare(kind, left, right) {
  const [a, b] = [left, right].map((value) => sortKeys[kind]?.(value) ?? value);
  return a < b ? -1 : Number(a > b);
}

const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

function includes(outer, inner) {
  if (Array.isArray(inner))
    return Array.isArray(outer) && inner.every((item) => outer.some((each) => includes(each, item)));
  if (!isObject(inner)) return outer === inner;
  return (
    isObject(outer) && Object.keys(inner).every((key) => key in outer && includes(outer[key], inner[key]))
  );
}

const contains = (outer, inner) => includes(outer, inner) || (Array.isArray(outer) && outer.includes(inner));
const canonical = (value) =>
  JSON.stringify(value, (_, each) =>
    isObject(each) ? Object.fromEntries(Object.entries(each).sort()) : each,
  );
const hasKey = (value, key) => isObject(value) && key in value;

function passesAt(document, { path, ...filters }) {
  const step = (value, key) =>
    (typeof key === 'number' ? Array.isArray : isObject)(value) ? value[key] : undefined;
  const part = path.reduce(step, document);
  const kinds = { string: 'text', number: 'float', boolean: 'boolean' };
  return Object.entries(filters).every(([type, filter]) =>
    type === 'json'
      ? passesJson(part, filter)
      : passes(kinds[type], typeof part === type ? part : null, filter),
  );
}

/** `undefined` is no document, and `null` is JSON's null. */
function passesJson(value, filter) {
  const tests = {
    eq: (operand) => canonical(value) === canonical(operand),
    neq: (operand) => canonical(value) !== canonical(operand),
    contains: (operand) => contains(value, operand),
    containedIn: (operand) => contains(operand, value),
    hasKey: (key) => hasKey(value, key),
    hasKeyAny: (keys) => keys.some((key) => hasKey(value, key)),
  };
  return Object.entries(filter).every(([name, operand]) => {
    if (name === 'isNull') return (value === undefined) === operand;
    if (name === 'at') return passesAt(value, operand);
    if (name === 'hasKeyAll') return operand.every((key) => hasKey(value, key));
    return value !== undefined && tests[name](operand);
  });
}

function isLike(value, pattern) {
  const tokens = [...pattern.matchAll(/\\(.)|./g)].map(
    ([token, escaped]) => ({ '%': '.*', _: '.' })[token] ?? (escaped ?? token).replace(/\W/, '\\$&'),
  );
  return new RegExp(`^${tokens.join('')}$`).test(value);
}

const matchers = {
  contains: (value, operand) => value.includes(operand),
  startsWith: (value, operand) => value.startsWith(operand),
  endsWith: (value, operand) => value.endsWith(operand),
  like: isLike,
  notLike: (value, operand) => !isLike(value, operand),
  regexp: (value, operand) => new RegExp(operand).test(value),
  notRegexp: (value, operand) => !new RegExp(operand).test(value),
};

const day = 86_400_000;
const momentOf = (kind, value) => new Date(kind === 'time' ? `2000-01-01T${value}Z` : value);
const isoWeekDay = (moment) => moment.getUTCDay() || 7;

export function partsOf(kind, value) {
  const moment = momentOf(kind, value);
  const thursday = new Date(moment.getTime() + (4 - isoWeekDay(moment)) * day);
  const isoYear = thursday.getUTCFullYear();
  return {
    year: moment.getUTCFullYear(),
    quarter: Math.floor(moment.getUTCMonth() / 3) + 1,
    month: moment.getUTCMonth() + 1,
    week: Math.floor((thursday - Date.UTC(isoYear, 0)) / day / 7) + 1,
    day: moment.getUTCDate(),
    weekDay: moment.getUTCDay() + 1,
    isoYear,
    isoWeekDay: isoWeekDay(moment),
    hour: moment.getUTCHours(),
    minute: moment.getUTCMinutes(),
    second: moment.getUTCSeconds(),
  };
}

export function bucketOf(kind, value, bucket) {
  const { year, quarter, month, day: date, isoWeekDay: weekDay, hour, minute } = partsOf(kind, value);
  const start = {
    YEAR: [0],
    QUARTER: [quarter * 3 - 3],
    MONTH: [month - 1],
    WEEK: [month - 1, date - weekDay + 1],
    DAY: [month - 1, date],
    HOUR: [month - 1, date, hour],
    MINUTE: [month - 1, date, hour, minute],
  }[bucket];
  return new Date(Date.UTC(year, ...start)).toISOString().slice(0, kind === 'date' ? 10 : undefined);
}

const signs = { eq: [0], neq: [-1, 1], gt: [1], gte: [0, 1], lt: [-1], lte: [-1, 0] };

export function passes(kind, value, filter) {
  if (kind === 'json') return passesJson(value ?? undefined, filter);
  return Object.entries(filter).every(([name, operand]) => {
    if (name === 'isNull') return (value === null) === operand;
    if (name === 'notIn' && operand.length === 0) return true;
    if (name in partsOf('date', 0)) return passes('int', value && partsOf(kind, value)[name], operand);
    if (value === null) return false;
    if (signs[name]) return signs[name].includes(compare(kind, value, operand));
    if (Array.isArray(operand))
      return operand.some((each) => compare(kind, value, each) === 0) === (name === 'in');
    return (
      matchers[name]?.(value, operand) ?? matchers[name.slice(1)](value.toLowerCase(), operand.toLowerCase())
    );
  });
}
