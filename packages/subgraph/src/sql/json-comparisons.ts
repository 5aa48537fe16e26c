import type { JsonFunctions, JsonWalker } from '../dialects/common/dialect.js';
import type { InputPath } from '../errors.js';
import { and, join, not, or, raw, type Sql, sql } from '../fragment.js';
import { isRounded } from '../model/descriptions/stored-values.js';
import { expectRecord } from '../narrow.js';
import type { Statement } from './statement.js';

export type JsonOperator = '=' | '@>' | '<@';

const isScalar = (value: unknown) => typeof value !== 'object' || value === null;

/** The part of a document at one key or index. Some databases would take a lone value for element 0. */
export function jsonAt(json: JsonFunctions, document: Sql, step: string | number): Sql {
  const part = json.at(document, step);
  return step === 0 ? sql`(CASE WHEN ${json.isOfType(document, 'array')} THEN ${part} END)` : part;
}

/** A document's value if it is of this type, otherwise null. */
export function jsonScalar(json: JsonFunctions, document: Sql, type: 'string' | 'number' | 'boolean'): Sql {
  return sql`(CASE WHEN ${json.isOfType(document, type)} THEN ${json.scalar(document, type)} END)`;
}

/** PostgreSQL's equality and containment, unrolled along the operand. Numbers compare as they are shown, as doubles. */
class Unroller {
  readonly #statement: Statement;
  readonly #json: JsonFunctions;
  readonly #walker: JsonWalker;
  readonly #operator: JsonOperator;

  constructor(statement: Statement, operator: JsonOperator) {
    this.#statement = statement;
    this.#json = statement.dialect.json;
    this.#walker = this.#json.whole;
    this.#operator = operator;
  }

  /** At the top only, an array also contains each of its scalars. */
  whole(document: Sql, operand: unknown): Sql {
    const direct = this.#part(document, operand);
    if (this.#operator === '@>' && isScalar(operand)) return or([direct, this.#part(document, [operand])]);
    if (this.#operator !== '<@' || !Array.isArray(operand)) return direct;
    return or([direct, ...operand.filter(isScalar).map((item) => this.#part(document, item))]);
  }

  #part(document: Sql, operand: unknown): Sql {
    if (operand === null) return this.#json.isOfType(document, 'null');
    if (Array.isArray(operand))
      return and([this.#json.isOfType(document, 'array'), ...this.#items(document, operand)]);
    if (typeof operand === 'object')
      return and([this.#json.isOfType(document, 'object'), ...this.#keys(document, operand)]);
    const type = typeof operand as 'string' | 'number' | 'boolean';
    return sql`${jsonScalar(this.#json, document, type)} = ${operand}`;
  }

  #some(array: Sql, test: (element: Sql) => Sql): Sql {
    return this.#walker.someElement(array, raw(this.#statement.alias()), test);
  }

  #items(array: Sql, items: readonly unknown[]): Sql[] {
    if (this.#operator === '=') {
      const each = items.map((item, index) => this.#part(this.#json.at(array, index), item));
      return [sql`${this.#walker.size(array)} = ${items.length}`, ...each];
    }
    if (this.#operator === '@>')
      return items.map((item) => this.#some(array, (element) => this.#part(element, item)));
    return [not(this.#some(array, (element) => not(or(items.map((item) => this.#part(element, item))))))];
  }

  #keys(object: Sql, operand: object): Sql[] {
    const each = Object.entries(operand).map(([key, value]) => this.#part(this.#json.at(object, key), value));
    if (this.#operator === '@>') return each;
    const size = this.#walker.size(object);
    if (this.#operator === '=') return [sql`${size} = ${each.length}`, ...each];
    const matched = each.map((test) => sql`CASE WHEN ${test} THEN 1 ELSE 0 END`);
    return [sql`${size} = ${join([raw('0'), ...matched], ' + ')}`];
  }
}

function countParts(statement: Statement, operand: unknown, path: InputPath): void {
  if (isScalar(operand)) return;
  const parts = Object.values(expectRecord(operand));
  statement.count(parts.length, path);
  for (const part of parts) countParts(statement, part, [...path, 'part']);
}

/** A number past 2^53 is what many stored numbers are shown as. */
const hasRounded = (operand: unknown): boolean =>
  isScalar(operand) ? isRounded(operand) : Object.values(expectRecord(operand)).some(hasRounded);

/** Compares a document with an operand. Null when the document is. */
export function compareJson(
  statement: Statement,
  document: Sql,
  operator: JsonOperator,
  operand: unknown,
  path: InputPath,
): Sql {
  countParts(statement, operand, path);
  const { json } = statement.dialect;
  if (json.compare && !hasRounded(operand)) return json.compare(document, operator, operand);
  const test = new Unroller(statement, operator).whole(document, operand);
  return sql`(CASE WHEN ${document} IS NULL THEN NULL WHEN ${test} THEN TRUE ELSE FALSE END)`;
}
