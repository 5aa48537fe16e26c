import type { Sequelize } from 'sequelize';
import type { AnyModel } from '#subgraph/tooling';
import { UsageError } from '../errors.js';
import { distinct, type Exported, isModel } from './exported.js';
import { packageNamed, quoted, type SourceFile } from './source-file.js';

/** One statement of the set-up: how to run it here, and how to write it in the module. */
export interface SetUpStep {
  /** The file that it comes from. */
  readonly path: string;
  apply(sequelize: Sequelize): unknown;
  code(file: SourceFile, sequelize: string): string;
}

/** Defines one model, and then, once all are defined, gives the steps that associate it. */
export interface Definition extends SetUpStep {
  associations(model: AnyModel): SetUpStep[];
}

type Callable = (...args: unknown[]) => unknown;

const isCallable = (value: unknown): value is Callable => typeof value === 'function';

const parametersOf = (value: Callable) =>
  (/^[^(=]*\(([^)]*)\)|^(\w+)\s*=>/.exec(String(value))?.slice(1).join('') ?? '')
    .split(',')
    .map((name) => name.trim());

const takesInstance = (value: unknown): value is Callable =>
  isCallable(value) &&
  /^_?(sequelize\w*|db|database|conn(ection)?|instance)\b/i.test(parametersOf(value)[0] ?? '');

/** Calls a function with the instance, and with `DataTypes` or `Sequelize` if it has a second parameter. */
function call({ path, value, code }: Exported, method: string | undefined, callee: Callable): SetUpStep {
  const second = callee.length > 1 && (parametersOf(callee)[1] === 'Sequelize' ? 'Sequelize' : 'DataTypes');
  return {
    path,
    apply: (sequelize) =>
      callee.call(value, sequelize, ...(second ? [Reflect.get(sequelize.constructor, second)] : [])),
    code: (file, sequelize) =>
      `${code(file)}${method ? `.${method}` : ''}(${sequelize}${second ? `, ${file.use(packageNamed('sequelize'), second)}` : ''});`,
  };
}

const modelCode = (sequelize: string, { name }: { readonly name: string }) =>
  `${sequelize}.model(${quoted(name)})`;

/** The types of a user's `associate` are written for their own index file, which is not used here. */
const untyped = (file: SourceFile, code: string) => (file.typed ? `Object(${code})` : code);

/** sequelize-cli's convention, `static associate(models)`. */
const associate = (path: string) => (model: AnyModel) =>
  ['associate', 'associations'].flatMap((method): SetUpStep[] => {
    const callee: unknown = Reflect.get(model, method);
    if (!isCallable(callee)) return [];
    return [
      {
        path,
        apply: ({ models }) => callee.call(model, models),
        code: (file, sequelize) =>
          `${untyped(file, modelCode(sequelize, model))}.${method}(${sequelize}.models);`,
      },
    ];
  });

/** A class with a static such as `init(sequelize)`. Sequelize's own `init` takes attributes first. */
function classDefinition(exported: Exported): Definition | undefined {
  const { value, path } = exported;
  if (!isModel(value) || value.sequelize) return undefined;
  for (const method of ['init', 'initModel', 'initialize', 'initialise', 'initiate', 'register', 'setup']) {
    const callee: unknown = Reflect.get(value, method);
    if (takesInstance(callee)) return { ...call(exported, method, callee), associations: associate(path) };
  }
  return undefined;
}

/** `(sequelize, DataTypes) => model`, as sequelize-cli generates. */
function factoryDefinition(exported: Exported): Definition | undefined {
  const { value, path } = exported;
  const isFactory = !isModel(value) && takesInstance(value) && /\.(define|init)\s*\(/.test(String(value));
  // A function that also connects, syncs or seeds is the application's to call.
  if (!isFactory || /^(async|class)\b|\.(sync|drop\w*)\s*\(/.test(String(value))) return undefined;
  return { ...call(exported, undefined, value), associations: associate(path) };
}

const KINDS = ['belongsTo', 'hasOne', 'hasMany', 'belongsToMany'];

/** A descriptor's `associations`: a function of the models, or entries such as `{ type, target, options }`. */
function describedAssociations({ value, path, code }: Exported, key: string, model: AnyModel): SetUpStep[] {
  const given: unknown = Object(value)[key];
  if (isCallable(given)) {
    const both = given.length > 1;
    return [
      {
        path,
        apply: ({ models }) => given.call(value, ...(both ? [model] : []), models),
        code: (file, sequelize) =>
          `${untyped(file, code(file))}.${key}(${both ? `${modelCode(sequelize, model)}, ` : ''}${sequelize}.models);`,
      },
    ];
  }
  return Object.entries(given ?? {}).map(([index, entry]): SetUpStep => {
    const { type, kind = type, target, model: name = target, options } = Object(entry);
    const method = KINDS.find((each) => each.toLowerCase() === String(kind).toLowerCase());
    if (!method || typeof name !== 'string') {
      throw new UsageError(
        `${key}[${index}] of ${model.name} is not of the form { type: 'belongsTo', target: 'Author', options }. ` +
          'Write a file that sets the models up and exports the instance, and give that to --models.',
      );
    }
    return {
      path,
      apply: (sequelize) => Reflect.get(model, method).call(model, sequelize.model(name), options ?? entry),
      code: (file, sequelize) =>
        `${modelCode(sequelize, model)}.${method}(${modelCode(sequelize, { name })}, ${untyped(file, code(file))}.${key}[${Array.isArray(given) ? index : quoted(index)}]${options ? '.options' : ''});`,
    };
  });
}

/** `{ name, schema, options, associations }`, where `attributes` may stand for `schema`. */
function descriptorDefinition(exported: Exported): Definition | undefined {
  const { value, path, code } = exported;
  if (typeof value !== 'object' || value === null) return undefined;
  const descriptor = Object(value);
  const key = ['schema', 'attributes'].find((each) => typeof descriptor[each] === 'object');
  if (typeof descriptor.name !== 'string' || !key) return undefined;
  const parts = ['name', key, ...(descriptor.options ? ['options'] : [])];
  return {
    path,
    apply: (sequelize) => sequelize.define(descriptor.name, descriptor[key], descriptor.options),
    code: (file, sequelize) =>
      `${sequelize}.define(${parts.map((part) => `${code(file)}.${part}`).join(', ')});`,
    associations: (model) =>
      ['associations', 'associate'].flatMap((each) => describedAssociations(exported, each, model)),
  };
}

/** The exports that each define a model, in one of the usual ways, when they are given an instance. */
export const definitionsIn = (exported: readonly Exported[]): Definition[] =>
  distinct(exported).flatMap(
    (each) => classDefinition(each) ?? factoryDefinition(each) ?? descriptorDefinition(each) ?? [],
  );
