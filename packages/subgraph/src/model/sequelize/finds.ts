/** Has Sequelize work out the options of a find: its scopes, its hooks and its parameters. */
import { isDeepStrictEqual } from 'node:util';
import { type FindOptions, Model, Op, Utils } from 'sequelize';
import * as sqlUtils from 'sequelize/lib/utils/sql';
import { Sql } from '../../fragment.js';
import type { AnyModel } from './internals.js';
import {
  internalsOf,
  isPlain,
  privateModel,
  quotedTable,
  runHook,
  sequelizeOf,
  storedRows,
  uncloned,
} from './internals.js';
import { buildsInstances, type QueryOptions } from './queries.js';

// Node finds no named exports in this CommonJS file, and bundlers give it no default one.
const { injectReplacements } = sqlUtils.default ?? sqlUtils;

const snapshots = new WeakMap<FindOptions, FindOptions>();

/**
 * What a scope says now. Sequelize reads it for each find, so a getter in it may give the current tenant. The copy
 * stays the same object for as long as the scope says the same, so what is worked out from it can be kept.
 */
export function snapshotOf(scope: FindOptions): FindOptions {
  const last = snapshots.get(scope);
  if (last && isDeepStrictEqual(last, scope)) return last;
  const snapshot = Utils.cloneDeep(scope);
  snapshots.set(scope, snapshot);
  return snapshot;
}

/** One scope on top of another. The later one's options win, but what either one excludes stays excluded. */
export function mergeScopes(model: AnyModel, earlier: FindOptions, later: FindOptions): FindOptions {
  const { attributes, where } = privateModel(model)._assignOptions(
    ...[earlier, later].map(({ attributes, where }) => Utils.cloneDeep({ attributes, where })),
  );
  return { ...earlier, ...later, ...(attributes && { attributes }), ...(where && { where }) };
}

/** A `where` without one condition, wherever hooks have moved it. */
function without(where: unknown, column: string, condition: unknown): unknown {
  if (Array.isArray(where)) return where.map((each) => without(each, column, condition));
  if (!isPlain(where)) return where;
  const { [column]: own, ...others } = where;
  const rest = own === condition ? others : where;
  return Op.and in rest ? { ...rest, [Op.and]: without(rest[Op.and], column, condition) } : rest;
}

/** What the `beforeFind` hooks have made of a find. */
export interface HookedFind {
  /** The options as `findAll` would send them, and show them to `afterFind`. */
  readonly options: QueryOptions;
  /** The scopes' and hooks' own part of that: without soft deletion, and without Sequelize's working notes. */
  readonly find: FindOptions;
}

const lastHook = 'beforeFindAfterOptions';
const stop = Symbol('stop');

/** Runs `findAll` as far as its statement, so that each hook sees exactly what it would there. */
export async function runFindHooks(
  model: AnyModel,
  find: FindOptions,
  given: QueryOptions,
): Promise<HookedFind> {
  const names = new Set([...Object.keys(find), 'where', 'attributes', 'include']);
  let outcome: HookedFind | undefined;

  async function runHooks(hook: string, options: Record<string, unknown>): Promise<void> {
    const before = { ...options };
    const [first] = Reflect.get(Object(options.where), Op.and) ?? [];
    const isSoft = hook === lastHook && model.options.paranoid && options.paranoid !== false;
    const [column = '', live] = (isSoft && Object.entries(first ?? options.where ?? {})[0]) || [];
    await runHook(model, hook, options);
    for (const name in options) if (options[name] !== before[name]) names.add(name);
    if (hook !== lastHook) return;
    const own = Object.fromEntries(Object.entries(options).filter(([name]) => names.has(name)));
    const where = isSoft ? without(options.where, column, live) : options.where;
    outcome = { options: { ...options, model }, find: { ...own, where } as FindOptions };
    throw stop;
  }

  // The scopes are in `find` already. A `where` is always there, so that a hook can add to it.
  const standIn = Object.create(model, { _scope: { value: {} }, runHooks: { value: runHooks } });
  const where = isPlain(find.where) ? find.where : find.where ? { [Op.and]: [find.where] } : {};
  const options = { ...find, ...given, where, hooks: true, context: uncloned(given.context) };
  await Model.findAll.call(standIn, options as FindOptions).catch((error) => {
    if (error !== stop) throw error;
  });
  if (!outcome) throw new Error(`The hooks of ${model.name} did not run: Model.findAll has been replaced.`);
  return outcome;
}

/** Sends the statement of a `findAll`, in which the model's table is `storedRows`. */
export type FindSender = (select: Sql, options: QueryOptions) => Promise<unknown>;

/** Sequelize's own `findAll`, without scopes or any override. With `send`, it does not send the statement itself. */
export function findAllUnscoped(model: AnyModel, options: QueryOptions, send?: FindSender): Promise<Model[]> {
  const unscoped = model.unscoped();
  if (!send) return Model.findAll.call(unscoped, options);
  const { queryGenerator } = internalsOf(sequelizeOf(model)).dialect;
  function select(_model: unknown, tableName: unknown, given: FindOptions) {
    const own = { ...given, model: unscoped, [buildsInstances]: true };
    const text = queryGenerator.selectQuery(tableName, own, unscoped);
    const alias = ` AS ${queryGenerator.quoteIdentifier(model.name)}`;
    const at = text.indexOf(` FROM ${quotedTable(model)}${alias}`);
    if (at < 0)
      throw new Error(`The statement that Sequelize wrote for ${model.name} does not name its table.`);
    const [before, after] = [text.slice(0, at), text.slice(at + ` FROM ${quotedTable(model)}`.length)];
    return send?.(
      withParameters(model, new Sql([`${before} FROM `, after], [storedRows(model)]), given),
      own,
    );
  }
  return Model.findAll.call(
    Object.create(unscoped, { queryInterface: { value: { select, queryGenerator } } }),
    options,
  );
}

const boundName = /\B\$(\$|\w+)/;

/** A condition with the `replacements` or `bind` values of a find in place of their names in its literals. */
export function withParameters(model: AnyModel, condition: Sql, { replacements, bind }: FindOptions): Sql {
  // An event recognises the table by its identity, to put its own rows there.
  if ((!replacements && !bind) || condition === storedRows(model)) return condition;
  const values = condition.values.map((value) =>
    value instanceof Sql ? withParameters(model, value, { replacements, bind } as FindOptions) : value,
  );
  if (replacements) {
    const dialect = Reflect.get(sequelizeOf(model), 'dialect');
    return new Sql(
      injectReplacements(condition.strings.join('\0'), dialect, replacements).split('\0'),
      values,
    );
  }
  const boundValue = (name: string) => {
    const value = Reflect.get(Object(bind), Array.isArray(bind) ? Number(name) - 1 : name);
    if (value === undefined) throw new Error(`A find of ${model.name} has no bind parameter "$${name}".`);
    return value;
  };
  const parts = condition.strings.map((text) => {
    const pieces = text.split(boundName);
    const names = pieces.filter((_, at) => at % 2 === 1);
    const bound = names.map((name) => (name === '$' ? new Sql(['$'], []) : boundValue(name)));
    return new Sql(
      pieces.filter((_, at) => at % 2 === 0),
      bound,
    );
  });
  const interleaved = parts.flatMap((part, at) => (at < values.length ? [part, values[at]] : [part]));
  return new Sql(new Array<string>(interleaved.length + 1).fill(''), interleaved);
}
