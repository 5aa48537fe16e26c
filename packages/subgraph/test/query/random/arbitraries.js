import fc from 'fast-check';
import { kindOfMeasure } from './reference.js';
import { partsOf } from './reference-values.js';
import { fields, pools, relations } from './world.js';

const from = (values) => fc.constantFrom(...values);
const named = (name, arbitrary) => arbitrary.map((value) => ({ [name]: value }));
const each = (names, arbitrary) => names.map((name) => named(name, arbitrary));
const few = (arbitrary, maxLength, minLength = 0) => fc.array(arbitrary, { minLength, maxLength });
const merged = (arbitrary, minLength) =>
  few(arbitrary, 2, minLength).map((parts) => Object.assign({}, ...parts));
const mostlyOne = (arbitrary) =>
  fc.oneof({ weight: 4, arbitrary }, { weight: 1, arbitrary: merged(arbitrary) });
const joined = (parts) => few(from(parts), 3).map((some) => some.join(''));
const eitherCase = (names) => names.flatMap((name) => [name, `i${name}`]);

const dateParts = ['year', 'quarter', 'month', 'week', 'day', 'weekDay', 'isoYear', 'isoWeekDay'];
const timeParts = ['hour', 'minute', 'second'];
const partsByKind = { date: dateParts, time: timeParts, moment: [...dateParts, ...timeParts] };

const direction = from(['ASC', 'DESC'].flatMap((way) => [way, `${way}_NULLS_FIRST`, `${way}_NULLS_LAST`]));

const comparisons = (value, ordered = true) => [
  ...each(['eq', 'neq', ...(ordered ? ['gt', 'gte', 'lt', 'lte'] : [])], value),
  ...each(['in', 'notIn'], few(value, 3)),
  named('isNull', fc.boolean()),
];

const measures = {
  countDistinct: (kind) => kind !== 'json',
  sum: (kind) => ['int', 'big', 'decimal', 'float'].includes(kind),
  avg: (kind) => ['int', 'decimal', 'float'].includes(kind),
  min: (kind) => !['json', 'boolean', 'level'].includes(kind),
  max: (kind) => !['json', 'boolean', 'level'].includes(kind),
};

/** Random arguments. Without `regexp`, they keep to what SQLite has. */
export function argumentsFor({ regexp }) {
  const matchers = [
    ...each(
      eitherCase(['contains', 'startsWith', 'endsWith']),
      from([...pools.text, '_', '%', '\\', '*', '[', '!']),
    ),
    ...each(
      eitherCase(['like', 'notLike']),
      joined(['%', '%', '_', 'a', 'B', '\\%', '\\_', '\\\\', '\\a', '!', '?']),
    ),
    ...(regexp ? each(eitherCase(['regexp', 'notRegexp']), from(['^a', 'B$', 'a.b', '^[ab]+$', '^$'])) : []),
  ];

  function jsonOperators(nested) {
    const key = from(['a', 'b', 'c']);
    const inner = { string: 'text', number: 'float', boolean: 'boolean' };
    const at = () => {
      const typed = Object.entries(inner).map(([type, kind]) => named(type, valueFilter(kind)));
      const test = fc.oneof(...typed, named('json', fc.oneof(...jsonOperators(true))));
      return fc.tuple(few(from(['a', 'a', 'b', 0, 1]), 3), test).map(([path, rest]) => ({ path, ...rest }));
    };
    return [
      ...each(
        ['eq', 'neq', 'contains', 'containedIn'],
        from([...pools.json, 1, 'a', true, [2, 1], [2], [null]]),
      ),
      named('hasKey', key),
      ...each(['hasKeyAll', 'hasKeyAny'], few(key, 2)),
      named('isNull', fc.boolean()),
      ...(nested ? [] : new Array(4).fill(named('at', at()))),
    ];
  }

  const valueFilters = {};
  function valueFilter(kind) {
    const part = (name) =>
      named(name, fc.oneof(...comparisons(from(pools[kind].map((value) => partsOf(kind, value)[name])))));
    valueFilters[kind] ??= mostlyOne(
      fc.oneof(
        ...(kind === 'json'
          ? jsonOperators()
          : comparisons(from(pools[kind]), !['boolean', 'level'].includes(kind))),
        ...(kind === 'text' ? matchers : []),
        ...(partsByKind[kind] ?? []).map(part),
      ),
    );
    return valueFilters[kind];
  }

  const fieldsOf = (type, accepts, operandOf) =>
    Object.entries(fields[type]).flatMap(([name, kind]) =>
      accepts(kind) ? [named(name, operandOf(kind))] : [],
    );

  const ofMeasure = (type, operandOf) =>
    fc.oneof(
      named('count', operandOf('int')),
      ...Object.entries(measures).map(([name, accepts]) =>
        named(name, fc.oneof(...fieldsOf(type, accepts, (kind) => operandOf(kindOfMeasure(name, kind))))),
      ),
    );

  const filters = {};
  function filter(type, depth = 3) {
    const own = fc.oneof(...fieldsOf(type, Boolean, valueFilter));
    if (depth === 0) return own;
    const ofRelation = ([name, [target, many]]) => {
      const inner = filter(target, depth - 1);
      if (!many) return [named(name, inner)];
      const quantified = mostlyOne(fc.oneof(...each(['some', 'every', 'none'], inner)));
      return [named(name, quantified), named(`${name}Aggregate`, mostlyOne(ofMeasure(target, valueFilter)))];
    };
    filters[type + depth] ??= mostlyOne(
      fc.oneof(
        { weight: 4, arbitrary: own },
        { weight: 2, arbitrary: named('not', filter(type, depth - 1)) },
        { weight: 2, arbitrary: named('or', few(filter(type, depth - 1), 3)) },
        named('and', few(filter(type, depth - 1), 2)),
        ...Object.entries(relations[type]).flatMap(ofRelation),
      ),
    );
    return filters[type + depth];
  }

  function sortItem(type, depth = 2) {
    const own = fc.oneof(...fieldsOf(type, measures.countDistinct, () => direction));
    const ofRelation = ([name, [target, many]]) =>
      many
        ? named(
            `${name}Aggregate`,
            ofMeasure(target, () => direction),
          )
        : named(name, sortItem(target, depth - 1));
    return depth === 0
      ? own
      : fc.oneof({ weight: 5, arbitrary: own }, ...Object.entries(relations[type]).map(ofRelation));
  }

  function groups(type) {
    const names = Object.keys(fields[type]).filter((name) => fields[type][name] !== 'json');
    const bucket = from([undefined, 'YEAR', 'QUARTER', 'MONTH', 'WEEK', 'DAY', 'HOUR', 'MINUTE']);
    const [having, byMeasure] = [merged(ofMeasure(type, valueFilter)), ofMeasure(type, () => direction)];
    return fc.uniqueArray(from(names), { minLength: 1, maxLength: 2 }).chain((by) => {
      const dates = by.filter((name) => ['date', 'moment'].includes(fields[type][name]));
      return fc.record({
        by: fc.constant(by),
        buckets: fc.record(Object.fromEntries(dates.map((name) => [name, bucket]))),
        having: fc.oneof(fc.constant({}), having),
        orderBy: few(fc.oneof(named('key', fc.oneof(...each(by, direction))), byMeasure), 2),
      });
    });
  }

  return {
    filter: (type) => fc.oneof({ weight: 6, arbitrary: filter(type) }, fc.constant({})),
    orderBy: (type) => few(sortItem(type), 3),
    groups,
  };
}
