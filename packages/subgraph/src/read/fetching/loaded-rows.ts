import { type FindOptions, type Model, Op } from 'sequelize';
import { defined } from '../../defined.js';
import type { RawRow } from '../../dialects/common/dialect.js';
import type { Column, Table } from '../../model/descriptions/description.js';
import { isTemporal } from '../../model/descriptions/value-types.js';
import { changesAttributes, withheldBy } from '../../model/descriptions/withheld-columns.js';
import { type FindSender, findAllUnscoped } from '../../model/sequelize/finds.js';
import {
  attributesOf,
  buildInstance,
  hasHook,
  runHook,
  sequelizeOf,
  uncloned,
} from '../../model/sequelize/internals.js';
import { hasOwnTypeCast } from '../../model/sequelize/settings.js';
import { infiniteNumber, toInfinite } from '../../timestamps.js';
import type { Request } from '../request/request.js';
import { exactKeys } from './exact-keys.js';
import { meterFind } from './meter-find.js';
import type { JoinableRelation, Projection } from './projection.js';

/**
 * A row that has been read from the database, and is yet to become a result. This is a class because V8 would
 * soon allocate an object literal in its old generation, which makes a large read a fifth slower.
 */
export class LoadedRow {
  /** As stored. Relations follow these. */
  readonly cells: RawRow;
  /** As fields show them: the same, unless hooks or scopes have had a say. */
  values: RawRow;
  instance: Model | undefined = undefined;
  /** What came with the row: its representation, or what a hand-written resolver returned. */
  extras: object | undefined;
  readonly keyIndex: number;
  /** How many times it will appear in the response. */
  weight: number;
  /** For each relation whose row is among the cells, where that starts. */
  joins: ReadonlyMap<JoinableRelation, number> | undefined = undefined;

  constructor(cells: RawRow, keyIndex: number, weight: number, extras?: object) {
    this.cells = cells;
    this.values = cells;
    this.extras = extras;
    this.keyIndex = keyIndex;
    this.weight = weight;
  }
}

export function loadedRowOf(cells: RawRow, keyIndex: number, weight: number, extras?: object): LoadedRow {
  return new LoadedRow(cells, keyIndex, weight, extras);
}

/** Timestamps travel as text, which is all that most selections need. */
export function attributeValue({ type }: Column, value: unknown): unknown {
  if (!isTemporal(type) || typeof value !== 'string') return value;
  const infinite = toInfinite(value);
  if (infinite) return infiniteNumber(infinite);
  return type.kind === 'datetime' ? new Date(value) : value;
}

export function attributesIn(
  columns: readonly (readonly [Column, number])[],
  cells: RawRow,
): Record<string, unknown> {
  const attributes: Record<string, unknown> = {};
  for (const [column, cell] of columns) attributes[column.attribute] = attributeValue(column, cells[cell]);
  return attributes;
}

/** A row's attributes as `findAll` would load them. */
export function instanceAttributes(columns: ReturnType<Projection['instanceColumns']>, cells: RawRow) {
  const attributes: Record<string, unknown> = {};
  for (const [column, cell, isDecoded] of columns)
    attributes[column.attribute] = isDecoded ? attributeValue(column, cells[cell]) : cells[cell];
  return attributes;
}

/** How much of `findAll` a read has to go through. */
export type Hydration = 'rows' | 'instances' | 'afterFind' | 'findAll';

export function hydrationOf(projection: Projection, table: Table, find: FindOptions): Hydration {
  const hooked = hasHook(table.model, 'afterFind');
  const isCast = hasOwnTypeCast(sequelizeOf(table.model)) && table.identity.length > 0;
  if (isCast || changesAttributes(table, find) || (find.include && (hooked || projection.instance)))
    return 'findAll';
  if (hooked) return 'afterFind';
  return projection.instance ? 'instances' : 'rows';
}

/** Loads the same rows again through Sequelize, for the includes and attributes that only it can add. */
async function findAgain(
  request: Request,
  table: Table,
  find: FindOptions,
  built: readonly Model[],
  send: FindSender | undefined,
) {
  const { model, identity } = table;
  const exact = exactKeys(table);
  const names = identity.map(({ attribute }) => attribute);
  const keys = built.map((row) => Object.fromEntries(names.map((name) => [name, row.getDataValue(name)])));
  const [only] = names;
  const where = names.length === 1 && only ? { [only]: keys.map((key) => key[only]) } : { [Op.or]: keys };
  const selected = attributesOf(model, find);
  const aliases = selected?.map((each) => [each].flat().at(-1));
  const attributes =
    selected && ([...names.filter((name) => !aliases?.includes(name)), ...selected] as string[]);
  const options = {
    include: find.include,
    order: find.order,
    attributes: exact.add(attributes),
    where,
    // Which rows there are has been decided, and a deleted one may be about to be restored.
    paranoid: false,
    hooks: false,
    replacements: find.replacements,
    bind: find.bind,
    rejectOnEmpty: false,
    raw: false,
    plain: false,
  };
  const { context, ...others } = await request.callOptions(table);
  const found = await meterFind(request, sequelizeOf(model), (metered) =>
    findAllUnscoped(model, { ...others, ...options, ...metered, context: uncloned(context) }, send),
  );
  const byKey = new Map(found.map((row) => [exact.identify(row), row]));
  return built.map((row) => byKey.get(exact.identify(row)));
}

/** Runs `afterFind` on each distinct instance, and gives back what the hooks left in its place. */
async function afterFind(request: Request, table: Table, instances: readonly (Model | undefined)[]) {
  if (!hasHook(table.model, 'afterFind')) return instances;
  const options = {
    ...(await request.visibility(table)).findAllOptions,
    ...(await request.callOptions(table)),
  };
  const before = [...new Set(instances)].filter((instance) => instance !== undefined);
  const after = [...before];
  await runHook(table.model, 'afterFind', after, options);
  const [original, kept] = [new Set(before), new Set(after)];
  const replacement = (index: number) => {
    const other = after.length === before.length ? after[index] : undefined;
    if (!other || original.has(other)) return undefined;
    return other instanceof table.model ? other : buildInstance(table.model, other);
  };
  const outcome = new Map(
    before.map((instance, index) => [instance, kept.has(instance) ? instance : replacement(index)]),
  );
  return instances.map((instance) => instance && outcome.get(instance));
}

/** A value that can be compared with what it is later on. Undefined for one that may be changed in place. */
const snapshot = (value: unknown) =>
  value instanceof Date ? `date ${value.getTime()}` : Object(value) === value ? undefined : value;

/**
 * Gives rows their instances. A row that `afterFind` takes out is left out. `send` is for rows that are
 * not in their table, should Sequelize have to find them again.
 */
export async function withInstances(
  request: Request,
  projection: Projection,
  find: FindOptions,
  loadedRows: LoadedRow[],
  send?: FindSender,
): Promise<LoadedRow[]> {
  const table = defined(projection.table);
  const hydration = hydrationOf(projection, table, find);
  const instanceColumns = projection.instanceColumns();
  const built = loadedRows.map(({ cells }) =>
    buildInstance(table.model, instanceAttributes(instanceColumns, cells)),
  );
  if (hydration === 'instances') {
    for (const [index, loadedRow] of loadedRows.entries()) loadedRow.instance = built[index];
    return loadedRows;
  }
  const columns = projection.columns();
  const asRead = built.map((row) => columns.map(([{ attribute }]) => snapshot(row.getDataValue(attribute))));
  const again =
    hydration === 'findAll' && built.length > 0 && (await findAgain(request, table, find, built, send));
  const instances = await afterFind(request, table, again || built);
  const isWithheld = withheldBy(table, find);
  const expressions = projection.cells.flatMap((cell, at) =>
    typeof cell !== 'function' && cell.expression && isWithheld(cell) ? at : [],
  );
  return loadedRows.filter((loadedRow, index) => {
    loadedRow.instance = instances[index];
    loadedRow.values = { ...loadedRow.cells };
    for (const [at, [{ attribute }, cell]] of columns.entries()) {
      const value = loadedRow.instance?.getDataValue(attribute);
      // A value that nothing has changed keeps the form that we gave it, whatever the driver's options.
      const before = asRead[index]?.[at];
      if (before === undefined || before !== snapshot(value)) loadedRow.values[cell] = value;
    }
    for (const cell of expressions) loadedRow.values[cell] = null;
    return loadedRow.instance !== undefined;
  });
}
