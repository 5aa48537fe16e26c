// The query language on arrays, written for plainness and sharing nothing with the library.
import { bucketOf, compare, passes } from './reference-values.js';
import { fields, relations } from './world.js';

const only = (object) => Object.entries(object)[0];

export function relatedRows(world, type, name, row) {
  const [target, , isRelated] = relations[type][name];
  return world[target].filter((other) => isRelated(row, other, world));
}

function sumOf(kind, values) {
  if (kind === 'big') return String(values.reduce((sum, value) => sum + BigInt(value), 0n));
  const sum = values.reduce((total, value) => total + Math.round(value * 100), 0) / 100;
  return kind === 'decimal' ? sum.toFixed(2) : sum;
}

/** The kind of an aggregate, given that of its field. */
export function kindOfMeasure(name, kind) {
  if (name === 'count' || name === 'countDistinct') return 'int';
  return name === 'min' || name === 'max' || (name === 'sum' && kind !== 'int') ? kind : 'float';
}

export function measure(type, rows, name, field) {
  if (name === 'count') return rows.length;
  const kind = fields[type][field];
  const values = rows.map((row) => row[field]).filter((value) => value !== null);
  if (name === 'countDistinct') return new Set(values).size;
  if (values.length === 0) return null;
  if (name === 'min' || name === 'max')
    return values.sort((a, b) => compare(kind, a, b)).at(name === 'min' ? 0 : -1);
  if (name === 'sum') return sumOf(kind, values);
  const mean = Number(sumOf(kind, values)) / values.length;
  if (name === 'avg') return mean;
  if (values.length === 1) return null;
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (values.length - 1);
  return name === 'variance' ? variance : Math.sqrt(variance);
}

/** The kind, value and operand of each aggregate that an input names. */
function measuresIn(type, rows, input) {
  return Object.entries(input).flatMap(([name, inner]) =>
    (name === 'count' ? [[undefined, inner]] : Object.entries(inner)).map(([field, operand]) => [
      kindOfMeasure(name, fields[type][field]),
      measure(type, rows, name, field),
      operand,
    ]),
  );
}

const passesMeasures = (type, rows, filter) =>
  measuresIn(type, rows, filter).every((each) => passes(...each));

export function matches(world, type, row, filter) {
  return Object.entries(filter).every(([name, inner]) => {
    if (name === 'not') return !matches(world, type, row, inner);
    if (name === 'and') return inner.every((each) => matches(world, type, row, each));
    if (name === 'or') return inner.some((each) => matches(world, type, row, each));
    if (fields[type][name]) return passes(fields[type][name], row[name], inner);
    const relation = name.replace('Aggregate', '');
    const [target, many] = relations[type][relation];
    const others = relatedRows(world, type, relation, row);
    if (relation !== name) return passesMeasures(target, others, inner);
    const count = (test) => others.filter((other) => matches(world, target, other, test)).length;
    if (!many) return count(inner) > 0;
    return Object.entries(inner).every(([quantifier, test]) =>
      quantifier === 'every' ? count(test) === others.length : count(test) > 0 === (quantifier === 'some'),
    );
  });
}

/** The kind, value and direction that one item of an ordering gives a row, which may be missing. */
function sortValue(world, type, row, item) {
  const [name, inner] = only(item);
  if (fields[type][name]) return [fields[type][name], row?.[name] ?? null, inner];
  const relation = name.replace('Aggregate', '');
  const [target, many] = relations[type][relation];
  const others = row ? relatedRows(world, type, relation, row) : [];
  if (!many) return sortValue(world, target, others[0], inner);
  const [[kind, value, direction]] = measuresIn(target, others, inner);
  return [kind, row ? value : null, direction];
}

function compareSortValues([kind, left, direction], [, right]) {
  const descending = direction.startsWith('DESC');
  const nullsFirst = direction.includes('NULLS') ? direction.endsWith('FIRST') : descending;
  if (left === null || right === null)
    return (Number(left === null) - Number(right === null)) * (nullsFirst ? -1 : 1);
  return compare(kind, left, right) * (descending ? -1 : 1);
}

const sortedBy = (items, valuesOf) =>
  items
    .map((item) => ({ item, values: valuesOf(item) }))
    .sort((a, b) =>
      a.values.reduce((sign, value, index) => sign || compareSortValues(value, b.values[index]), 0),
    )
    .map(({ item }) => item);

export const sorted = (world, type, rows, orderBy) =>
  sortedBy(rows, (row) => [...orderBy, { id: 'ASC' }].map((item) => sortValue(world, type, row, item)));

export function grouped(type, rows, { by, buckets = {}, having, orderBy }) {
  const groups = new Map();
  for (const row of rows) {
    const shared = (name) =>
      buckets[name] && row[name] ? bucketOf(fields[type][name], row[name], buckets[name]) : row[name];
    const key = Object.fromEntries(by.map((name) => [name, shared(name)]));
    const id = JSON.stringify(key);
    groups.set(id, { key, rows: [...(groups.get(id)?.rows ?? []), row] });
  }
  const kept = [...groups.values()].filter((group) => passesMeasures(type, group.rows, having));
  return sortedBy(kept, (group) =>
    [...orderBy, ...by.map((name) => ({ key: { [name]: 'ASC' } }))].map((item) =>
      item.key ? sortValue({}, type, group.key, item.key) : measuresIn(type, group.rows, item)[0],
    ),
  );
}

/** The Relay specification's algorithm. `after` and `before` are positions in `all`, and may lie between rows. */
export function relayPage(all, { first, last, after, before, offset = 0 }) {
  const between = all.filter(
    ({ at }) => (after === undefined || at > after) && (before === undefined || at < before),
  );
  const edges = between.slice(offset);
  const front = edges.slice(0, first);
  return {
    rows: last === undefined ? front : front.slice(Math.max(0, front.length - last)),
    hasPreviousPage:
      last === undefined
        ? all.some(({ at }) => at <= after) || (offset > 0 && between.length > 0)
        : edges.length > last,
    hasNextPage: first === undefined ? all.some(({ at }) => at >= before) : edges.length > first,
  };
}
