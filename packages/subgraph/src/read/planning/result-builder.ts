import type { LoadedRow } from '../fetching/loaded-rows.js';
import { OBJECT_SIZE, VALUE_SIZE } from '../request/answer-size.js';
import type { Request } from '../request/request.js';
import type { Result } from '../request/response-state.js';
import type { LeafSerializer } from './leaf-serializers.js';

export type Getter = (loadedRow: LoadedRow, request: Request) => unknown;

/** Where a result's property comes from. */
export type Property =
  | { readonly cell: number; readonly leaf: LeafSerializer }
  | { readonly get: Getter }
  | { readonly constant: string | null };

export type ResultBuilder = (loadedRow: LoadedRow, request: Request) => Result;

export function getterOf(property: Property): Getter {
  if ('cell' in property)
    return ({ values }, { responseState }) => property.leaf(values[property.cell], responseState);
  return 'get' in property ? property.get : () => property.constant;
}

function compiled(properties: ReadonlyMap<string, Property>): ResultBuilder {
  const functions: unknown[] = [];
  const call = (target: unknown, args: string) => `f${functions.push(target) - 1}(${args})`;
  const steps = [...properties].map(([key, property]) => {
    const target = `this[${JSON.stringify(key)}]`;
    if ('cell' in property)
      return `${target} = ${call(property.leaf, `values[${property.cell}], responseState`)};`;
    return `${target} = ${'get' in property ? call(property.get, 'row, request') : JSON.stringify(property.constant)};`;
  });
  const keys = [...properties.keys()];
  const fixedSize = keys.reduce((size, key) => size + VALUE_SIZE + key.length, OBJECT_SIZE);
  const sizes = keys.map((key) => ` + responseState.sizeOf(result[${JSON.stringify(key)}])`);
  const code = `
    function Result(row, request) { const { values } = row, { responseState } = request; ${steps.join(' ')} }
    Result.prototype = Object.prototype;
    return (row, request) => {
      const result = new Result(row, request), { responseState } = request;
      responseState.countBytes((${fixedSize}${sizes.join('')}) * row.weight);
      return result;
    };`;
  return new Function(...functions.map((_, index) => `f${index}`), code)(...functions);
}

function interpreted(properties: ReadonlyMap<string, Property>): ResultBuilder {
  const getters = [...properties].map(([key, property]) => [key, getterOf(property)] as const);
  return (loadedRow, request) => {
    const result = Object.fromEntries(getters.map(([key, get]) => [key, get(loadedRow, request)]));
    return request.responseState.counted(result, loadedRow.weight);
  };
}

/**
 * Makes a function that turns a row into its result, and counts that towards the answer's size. It compiles a
 * constructor of plain objects, which is several times faster than setting properties in a loop. V8 also keeps those
 * in its young generation, unlike a literal's. Only quoted response keys and type names enter its code.
 */
export function resultBuilder(properties: ReadonlyMap<string, Property>): ResultBuilder {
  // A key such as `__proto__` cannot be assigned.
  if ([...properties.keys()].some((key) => key in Object.prototype)) return interpreted(properties);
  try {
    return compiled(properties);
  } catch {
    // The process forbids making code from strings.
    return interpreted(properties);
  }
}
