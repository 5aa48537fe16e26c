import { createRequire } from 'node:module';
import { parse } from 'node:path';
import { isModuleNamespaceObject } from 'node:util/types';
import type { AnyModel } from '#subgraph/tooling';
import { importFile } from '../modules/import-file.js';
import { type ImportSource, isIdentifier, isTypeScript, type SourceFile } from './source-file.js';

/** A value of the user's, and how the written module gets at it. */
export interface Reachable<Value = unknown> {
  readonly value: Value;
  code(file: SourceFile): string;
}

export interface Exported extends Reachable {
  readonly name: string;
  /** The file that exports it. */
  readonly path: string;
  /** It is a property of an exported object, so its type may not say that it is there. */
  readonly nested: boolean;
}

export interface LoadedFile extends ImportSource {
  /** Its exports, and then the properties of those that are plain objects. */
  readonly exported: readonly Exported[];
}

export const isModel = (value: unknown): value is AnyModel =>
  typeof value === 'function' && 'findAll' in value && 'getAttributes' in value;

export const distinct = <Item extends Reachable>(items: readonly Item[]) =>
  items.filter(({ value }, index) => items.findIndex((other) => other.value === value) === index);

const entriesOf = (holder: unknown) => Object.entries(holder ?? {}).filter(([name]) => isIdentifier(name));

const isPlain = (value: unknown) =>
  typeof value === 'object' && value !== null && (value.constructor ?? Object) === Object;

function nameFor(value: unknown, path: string): string {
  if (typeof value === 'function') return value.name;
  if (!isPlain(value)) return 'sequelize';
  const { name } = parse(path);
  return name === 'index' ? 'db' : name;
}

export async function loadFile(path: string): Promise<LoadedFile> {
  const imported = await importFile(path);
  const required: unknown = createRequire(path).cache[path]?.exports;
  // Node gives compiled JavaScript's `exports.default` as the property of a default export.
  const compiled = isTypeScript(path) && Object(required).__esModule;
  const commonJs = required !== undefined && !isModuleNamespaceObject(required) && !compiled;
  const origin = { path, commonJs };

  const top = entriesOf(commonJs ? { default: required } : imported).map(([name, value]): Exported => {
    const wanted = name === 'default' ? nameFor(value, path) : name;
    return { name: wanted, path, value, nested: false, code: (file) => file.use(origin, name, wanted) };
  });
  const inside = (holder: Exported): Exported[] =>
    entriesOf(isPlain(holder.value) ? holder.value : {}).map(([name, value]) => {
      const destructures = commonJs && !holder.nested && name !== 'default';
      const code = (file: SourceFile) =>
        destructures && file.usesRequire ? file.use(origin, name) : `${holder.code(file)}.${name}`;
      return { name, path, value, nested: true, code };
    });
  const inner = top.flatMap(inside);
  // `module.exports` is one level more than the same exports have in an ES module.
  const innermost = commonJs ? inner.flatMap(inside) : [];
  return { ...origin, exported: [...top, ...inner, ...innermost] };
}
