import { OBJECT_SIZE, SMALL_JSON, sizeOfValue, VALUE_SIZE } from '#hosting';
import { codedError, type Data, isData, type ResponseError } from '../../result.js';
import type { ResponseField, ResponseSelection } from '../selection/response-selection.js';
import { ERROR_SIZE, type MergedAnswerSize } from './answer-size.js';

/** A null whose error is already reported. It propagates up to the nearest nullable field or list item. */
const FAILED = Symbol('failed');

/** GraphQL's value completion: keeps what the client selected of the subgraphs' data, and propagates nulls. */
export class Completion {
  readonly #errors: ResponseError[];
  /** The paths at or above subgraphs' errors. A null there needs no further error. */
  #explained: ReadonlySet<string> | undefined;
  /** A request that failed as a whole is reported once, and explains a null anywhere. */
  readonly #incomplete: boolean;
  readonly #introspect: (field: ResponseField) => unknown;
  readonly #path: (string | number)[] = [];
  /** Aliases, type names and denied fields can make the answer far larger than what was fetched. */
  readonly #answerSize: MergedAnswerSize;
  #size: number;
  #checkedSize = 0;

  /** Adds its own errors to `errors`. */
  constructor(
    errors: ResponseError[],
    incomplete: boolean,
    introspect: (field: ResponseField) => unknown,
    answerSize: MergedAnswerSize,
  ) {
    this.#answerSize = answerSize;
    this.#size = errors.length * ERROR_SIZE;
    this.#errors = errors;
    this.#incomplete = incomplete;
    this.#introspect = introspect;
  }

  complete(selection: ResponseSelection, source: Data): Data | null {
    const data = this.#object(selection, source);
    this.#answerSize.reach(this.#size);
    return data === FAILED ? null : data;
  }

  #object(selection: ResponseSelection, source: Data): Data | null | typeof FAILED {
    const fields = selection.fieldsOf(source);
    if (!fields) return null;
    const result: Data = {};
    this.#grow(OBJECT_SIZE);
    for (const field of fields) {
      const fetched = source[field.fetchedKey];
      // An entity that its subgraph does not have, or hides, reads as null with no error.
      if (fetched === undefined && field.required[0] && !field.denial && this.#path.length > 0) return null;
      this.#path.push(field.key);
      const value = this.#field(field, fetched);
      this.#path.pop();
      if (value === FAILED) return FAILED;
      this.#size += VALUE_SIZE + field.key.length;
      if (field.key !== '__proto__') result[field.key] = value;
      else Object.defineProperty(result, field.key, { value, enumerable: true });
    }
    return result;
  }

  #field(field: ResponseField, fetched: unknown): unknown {
    if (field.typename) return this.#counted(field.typename);
    if (field.introspection) return this.#counted(this.#introspect(field));
    if (!field.denial) return this.#place(field, 0, fetched);
    this.#report(field.denial);
    return field.required[0] ? FAILED : null;
  }

  /** The value for the field itself at level 0, or for an item of one of its lists. */
  #place(field: ResponseField, level: number, fetched: unknown): unknown {
    const value = this.#value(field, level, fetched);
    if (value !== null && value !== FAILED) return value;
    if (!field.required[level]) return null;
    if (value === null && !this.#isExplained()) {
      const message = `Cannot return null for non-nullable field ${field.coordinate}.`;
      this.#report(codedError('INTERNAL_SERVER_ERROR', message));
    }
    return FAILED;
  }

  #value(field: ResponseField, level: number, fetched: unknown): unknown {
    // A function is what an unanswered field called `constructor` or `valueOf` inherits.
    if (fetched === undefined || fetched === null || typeof fetched === 'function') return null;
    if (level + 1 < field.required.length) {
      return Array.isArray(fetched) ? this.#list(field, level + 1, fetched) : null;
    }
    if (field.object) return isData(fetched) ? this.#object(field.object, fetched) : null;
    return field.enumeration && !field.enumeration.getValue(String(fetched)) ? null : this.#counted(fetched);
  }

  #list(field: ResponseField, level: number, fetched: unknown[]): unknown {
    const items: unknown[] = [];
    this.#grow(OBJECT_SIZE + VALUE_SIZE * fetched.length);
    for (let i = 0; i < fetched.length; i++) {
      this.#path.push(i);
      const item = this.#place(field, level, fetched[i]);
      this.#path.pop();
      if (item === FAILED) return FAILED;
      items.push(item);
    }
    return items;
  }

  #counted(leaf: unknown): unknown {
    this.#grow(sizeOfValue(leaf));
    return leaf;
  }

  #grow(bytes: number): void {
    this.#size += bytes;
    if (this.#size - this.#checkedSize < SMALL_JSON) return;
    this.#checkedSize = this.#size;
    this.#answerSize.reach(this.#size);
  }

  #isExplained(): boolean {
    this.#explained ??= new Set(
      this.#errors.flatMap(({ path = [] }) => path.map((_, i) => path.slice(0, i + 1).join('.'))),
    );
    return this.#incomplete || this.#explained.has(this.#path.join('.'));
  }

  #report(error: ResponseError): void {
    this.#grow(ERROR_SIZE);
    this.#errors.push({ ...error, path: [...this.#path] });
  }
}
