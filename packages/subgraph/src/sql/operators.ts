import {
  type Comparison,
  type DatePart,
  dateParts,
  type SpatialRelation,
  timeParts,
} from '../dialects/common/dialect.js';
import { badInput, type InputPath, unsupported } from '../errors.js';
import { and, never, or, raw, type Sql, sql } from '../fragment.js';
import type { Column, ValueType } from '../model/descriptions/description.js';
import { expectedFor } from '../model/descriptions/expected-formats.js';
import { fromClient } from '../model/descriptions/stored-values.js';
import { boolean, float, integer, text } from '../model/descriptions/value-types.js';
import { sequelizeOf } from '../model/sequelize/internals.js';
import { expectList } from '../narrow.js';
import { type Compared, comparableWith, compare, isAmong } from './comparisons.js';
import { plainShape } from './geometry.js';
import { compareJson, type JsonOperator, jsonAt, jsonScalar } from './json-comparisons.js';
import type { CustomOperators, Statement } from './statement.js';

/** A value that is being filtered. */
export interface FilterOperand extends Compared, Pick<Column, 'parse'> {
  readonly statement: Statement;
  /** Its GraphQL type without the `!`, which decides its operators. */
  readonly scalar: string;
}

export interface Operator {
  /** `$` stands for the subject's type, and `Filter<Int>` for the filter of an Int. */
  readonly operand: string;
  readonly description?: string | undefined;
  compile(subject: FilterOperand, operand: unknown, path: InputPath): Sql;
}

type Operators = Readonly<Record<string, Operator>>;

const negated = (condition: Sql) => sql`NOT (${condition})`;

function stored(subject: FilterOperand, operand: unknown, path: InputPath): unknown {
  const { dialect } = subject.statement;
  if (!dialect.compares(subject.type))
    throw unsupported(`Comparing values of type ${subject.scalar}`, dialect.name);
  const value = fromClient(subject, operand);
  if (value !== undefined && dialect.holds(subject.type, value)) return value;
  const hint = value === undefined ? expectedFor(subject) : '';
  throw badInput(path, `${JSON.stringify(value ?? operand)} is not a value that this field can hold.${hint}`);
}

function comparison(symbol: Comparison): Operator['compile'] {
  return (subject, operand, path) =>
    compare(subject.statement.dialect, subject, symbol, stored(subject, operand, path));
}

function containment(symbol: string): Operator['compile'] {
  return (subject, operand, path) => {
    const { dialect } = subject.statement;
    const bound = dialect.bind(subject.type, stored(subject, operand, path));
    return sql`${comparableWith(dialect, subject, operand)} ${raw(symbol)} ${bound}`;
  };
}

function spatial(relation: SpatialRelation): Operator['compile'] {
  return ({ statement: { dialect }, type, sql: value }, operand, path) => {
    if (!dialect.spatial) throw unsupported('Comparing geometries', dialect.name);
    return dialect.spatial(type, value, relation, JSON.stringify(plainShape(operand, path)));
  };
}

const documentOf = (subject: FilterOperand) => subject.statement.dialect.json.document(subject.sql);

function json(operator: JsonOperator): Operator['compile'] {
  return (subject, operand, path) =>
    compareJson(subject.statement, documentOf(subject), operator, operand, path);
}

const equals: Operator['compile'] = (subject, operand, path) => {
  const { type } = subject;
  if (type.kind === 'json') return json('=')(subject, operand, path);
  if (type.kind === 'geometry') return spatial('Equals')(subject, operand, path);
  return comparison('=')(subject, operand, path);
};

/** Values of these kinds cannot stand in an SQL list, so each is compared by itself. */
const compound: readonly ValueType['kind'][] = ['json', 'geometry', 'array', 'range', 'hstore'];

function isAnyOf(subject: FilterOperand, operands: readonly unknown[], path: InputPath): Sql {
  const { statement, type } = subject;
  statement.count(operands.length, path);
  if (operands.length === 0) return never;
  if (compound.includes(type.kind))
    return or(operands.map((operand, index) => equals(subject, operand, [...path, index])));
  const values = operands.map((operand, index) => stored(subject, operand, [...path, index]));
  return isAmong(statement.dialect, subject, values);
}

function isShown({ statement, type, sql: value, isColumn }: FilterOperand): Sql | undefined {
  if (!isColumn) return undefined;
  if (type.kind !== 'json') return statement.dialect.isShown?.(type, value);
  // A field shows a stored JSON null as it does a missing value.
  const functions = statement.dialect.json;
  return sql`(${value} IS NOT NULL AND NOT (${functions.isOfType(functions.document(value), 'null')}))`;
}

function isNull(subject: FilterOperand, wanted: unknown): Sql {
  const shown = isShown(subject);
  if (shown) return wanted ? negated(shown) : shown;
  return sql`${subject.sql} IS ${raw(wanted ? '' : 'NOT ')}NULL`;
}

const universal: Operators = {
  eq: { operand: '$', compile: equals },
  neq: { operand: '$', compile: (...args) => negated(equals(...args)) },
  in: { operand: '[$!]', compile: (subject, list, path) => isAnyOf(subject, expectList(list), path) },
  notIn: {
    operand: '[$!]',
    compile: (subject, list, path) => negated(isAnyOf(subject, expectList(list), path)),
  },
  isNull: { operand: 'Boolean', compile: isNull },
};

const ordered: Operators = {
  gt: { operand: '$', compile: comparison('>') },
  gte: { operand: '$', compile: comparison('>=') },
  lt: { operand: '$', compile: comparison('<') },
  lte: { operand: '$', compile: comparison('<=') },
};

type Matcher = (subject: FilterOperand, pattern: string, ignoreCase: boolean, path: InputPath) => Sql;

const like: Matcher = ({ statement, sql: value }, pattern, ignoreCase, path) => {
  if (pattern.replace(/\\./gs, '').endsWith('\\'))
    throw badInput(path, 'a pattern cannot end in a lone backslash.');
  return statement.dialect.like(value, pattern, ignoreCase);
};

const regexp: Matcher = ({ statement: { dialect }, sql: value }, pattern, ignoreCase) => {
  if (!dialect.regexp) throw unsupported('Matching a regular expression', dialect.name);
  return dialect.regexp(value, pattern, ignoreCase);
};

const literally =
  (before: string, after: string): Matcher =>
  (subject, operand, ignoreCase, path) =>
    like(subject, before + operand.replace(/[\\%_]/g, '\\$&') + after, ignoreCase, path);

const matchers: Readonly<Record<string, Matcher>> = {
  contains: literally('%', '%'),
  startsWith: literally('', '%'),
  endsWith: literally('%', ''),
  like,
  notLike: (...args) => negated(like(...args)),
  regexp,
  notRegexp: (...args) => negated(regexp(...args)),
};

const textual: Operators = Object.fromEntries(
  Object.entries(matchers).flatMap(([name, match]) =>
    [false, true].map((ignoreCase) => {
      const compile: Operator['compile'] = (subject, operand, path) =>
        match(
          subject,
          String(stored({ ...subject, type: text, parse: undefined }, operand, path)),
          ignoreCase,
          path,
        );
      return [ignoreCase ? `i${name}` : name, { operand: 'String', compile }];
    }),
  ),
);

/** An operator that filters something worked out from the subject. */
function derived(type: ValueType, derive: (subject: FilterOperand) => Sql, description?: string): Operator {
  const scalar = String(type.graphql);
  return {
    operand: `Filter<${scalar}>`,
    description,
    compile: (subject, filter, path) =>
      compileOperators({ statement: subject.statement, sql: derive(subject), type, scalar }, filter, path),
  };
}

const partNotes: Partial<Record<DatePart, string>> = {
  week: 'The ISO week, 1 to 53.',
  weekDay: '1 is Sunday.',
  isoWeekDay: '1 is Monday.',
};

const parts = (names: readonly DatePart[]): Operators =>
  Object.fromEntries(
    names.map((part) => [
      part,
      derived(
        integer,
        ({ statement: { dialect }, type, sql: value, isColumn }) =>
          dialect.datePart(type, isColumn ? dialect.shown({ ...type, precise: true }, value) : value, part),
        partNotes[part],
      ),
    ]),
  );

const lengths: Operators = Object.fromEntries(
  Object.entries({ days: 86_400, hours: 3600, minutes: 60, seconds: 1 }).map(([unit, seconds]) => {
    const length = ({ statement: { dialect }, type, sql: value }: FilterOperand) => {
      if (!dialect.compares(type)) throw unsupported('Comparing intervals', dialect.name);
      return dialect.double(sql`(EXTRACT(EPOCH FROM ${value}) / ${raw(String(seconds))})`);
    };
    return [unit, derived(float, length, `The whole length in ${unit}.`)];
  }),
);

function hasKeys(subject: FilterOperand, keys: unknown, path: InputPath): Sql[] {
  subject.statement.count(expectList(keys).length, path);
  const { json: functions } = subject.statement.dialect;
  return expectList(keys)
    .map(String)
    .map((key) => sql`${functions.at(documentOf(subject), key)} IS NOT NULL`);
}

const jsonValues = { string: text, number: float, boolean } as const;

function atPath(subject: FilterOperand, input: unknown, path: InputPath): Sql {
  const { statement } = subject;
  const { path: steps, ...filters } = input as { path: unknown[] };
  statement.count(steps.length, [...path, ...steps.map(String)]);
  const part = steps.reduce<Sql>((document, step, index) => {
    const isIndex = typeof step === 'number' && step >= 0 && (step | 0) === step;
    if (typeof step === 'string' || isIndex)
      return jsonAt(statement.dialect.json, document, typeof step === 'number' ? step : String(step));
    throw badInput([...path, 'path', index], 'a step is a key, or an index from 0.');
  }, documentOf(subject));
  const conditions = statement.entries(filters, path).map(([name, filter, inner]) => {
    if (name === 'json') return compileOperators({ ...subject, sql: part, isColumn: false }, filter, inner);
    const kind = name as keyof typeof jsonValues;
    const value = (): Sql => jsonScalar(statement.dialect.json, part, kind);
    return derived(jsonValues[kind], value).compile(subject, filter, inner);
  });
  return and(conditions);
}

const documents: Operators = {
  contains: { operand: '$', compile: json('@>') },
  containedIn: { operand: '$', compile: json('<@') },
  hasKey: { operand: 'String', compile: (subject, key, path) => and(hasKeys(subject, [key], path)) },
  hasKeyAll: { operand: '[String!]', compile: (...args) => and(hasKeys(...args)) },
  hasKeyAny: { operand: '[String!]', compile: (...args) => or(hasKeys(...args)) },
  at: { operand: 'Filter<JSONPath>', description: 'The value at a path.', compile: atPath },
};

const arrays: Operators = {
  contains: { operand: '$', compile: containment('@>') },
  containedIn: { operand: '$', compile: containment('<@') },
  overlap: { operand: '$', compile: containment('&&') },
};

const geometries: Operators = {
  containsGeometry: { operand: '$', compile: spatial('Contains') },
  withinGeometry: { operand: '$', compile: spatial('Within') },
  intersects: { operand: '$', compile: spatial('Intersects') },
};

const byScalar: Readonly<Record<string, Operators>> = {
  ...Object.fromEntries(
    ['ID', 'Int', 'UnsignedInt', 'BigInt', 'Float', 'Decimal', 'UUID'].map((name) => [name, ordered]),
  ),
  String: { ...ordered, ...textual },
  DateTime: { ...ordered, ...parts([...dateParts, ...timeParts]) },
  Date: { ...ordered, ...parts(dateParts) },
  Time: { ...ordered, ...parts(timeParts) },
  Duration: { ...ordered, ...lengths },
  JSON: documents,
  GeoJSON: geometries,
};

const ownOperators = (scalar: string) => (scalar.startsWith('[') ? arrays : byScalar[scalar]);

/** Every operator of a GraphQL type: the one list behind both its filter type and its SQL. */
export function operatorsOf(scalar: string, custom: CustomOperators): Operators {
  const added = Object.entries(custom[scalar] ?? {}).map(([name, operator]): [string, Operator] => {
    const compile = ({ statement, sql: column }: FilterOperand, value: unknown) =>
      statement.written(
        operator.sql({ column, value, dialect: sequelizeOf(statement.table.model).getDialect() }),
        `operators.${scalar}.${name}`,
      );
    return [name, { operand: operator.type ?? '$', description: operator.description, compile }];
  });
  return { ...universal, ...ownOperators(scalar), ...Object.fromEntries(added) };
}

/** `{ gt: 1, lt: 5 }` as a condition. */
export function compileOperators(subject: FilterOperand, filter: unknown, path: InputPath): Sql {
  const { statement, scalar } = subject;
  const { operators } = statement.reader;
  const conditions = statement.entries(filter, path).map(([name, operand, inner]) => {
    const operator = operators[scalar]?.[name]
      ? operatorsOf(scalar, operators)[name]
      : (universal[name] ?? ownOperators(scalar)?.[name]);
    if (!operator) throw badInput(inner, `${scalar} has no such operator.`);
    const condition = operator.compile(subject, operand, inner);
    // What is shown as null matches no comparison. An empty `notIn` is none.
    const isComparison =
      name !== 'isNull' && name !== 'at' && !(name === 'notIn' && expectList(operand).length === 0);
    const shown = isComparison && !operators[scalar]?.[name] && isShown(subject);
    return shown ? and([condition, shown]) : condition;
  });
  return and(conditions);
}
