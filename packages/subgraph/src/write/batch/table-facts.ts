import { DatabaseError } from 'sequelize';
import { dialectOf } from '../../dialects/registry.js';
import type { Sql } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import type { Table } from '../../model/descriptions/description.js';
import { sequelizeOf } from '../../model/sequelize/internals.js';
import type { Request } from '../../read/request/request.js';
import { Statement } from '../../sql/statement.js';

export interface UniqueIndex {
  readonly columns: readonly string[];
  /** Whether a column has a say in which rows conflict. */
  involves(column: string): boolean;
  /** `whole` has only columns, and `live` also leaves out the rows where one is not null. */
  readonly kind: 'whole' | 'live' | 'other';
}

export interface OwnForeignKey {
  readonly column: string;
  /** The id of the table that it refers to. */
  readonly target: string;
  /** The column there, if every value is known to be in it. */
  readonly key: string | undefined;
}

/** What the database says of a table, which its model need not know. Columns are named in lower case. */
export interface TableFacts {
  /** The same for all models of one table. */
  readonly id: string;
  /** A read of it depends on no other table, as that of a view or under row-level security may. */
  readonly isPlain: boolean;
  /** A write to it sets off no trigger or other code. */
  readonly isQuiet: boolean;
  readonly uniques: readonly UniqueIndex[];
  readonly foreignKeys: readonly OwnForeignKey[];
  readonly defaults: ReadonlyMap<string, string>;
  readonly types: ReadonlyMap<string, string>;
  /** How far apart the keys are that one insert generates, if that is certain. */
  readonly step: number | undefined;
  readonly reusesKeys: boolean;
  readonly mostBytes: number;
}

/** What the foreign keys of other tables make of a change to a table. */
export interface Referrers {
  /** Its columns that are referred to. */
  readonly columns: ReadonlySet<string>;
  /** Deleting its rows together has the same outcome as deleting them in turn. */
  readonly allowAnyOrder: boolean;
}

const batchesOf = ({ model }: Table) => dialectOf(sequelizeOf(model)).writes.batches;

/** Undefined if the server keeps its catalogue from the account, or has another. Nothing is batched then. */
async function textsOf(request: Request, table: Table, select: Sql, width: number) {
  try {
    const rows = await request.inspect(new Statement(request, table), select);
    return rows.map((row) => Array.from({ length: width }, (_, at) => String(row[at] ?? '')));
  } catch (error) {
    if (error instanceof DatabaseError && batchesOf(table).outlivesErrors) return undefined;
    throw error;
  }
}

function uniqueIndexOf(parts: readonly (readonly string[])[]): UniqueIndex {
  const columns = parts.map(([, , column = '']) => column.toLowerCase());
  const rest = [...new Set(parts.map(([, , , text = '']) => text.toLowerCase()))].join(' ').trim();
  const isLive = /^\(*["`]?\w+["`]? is null\)*$/.test(rest);
  const words = new Set(rest.match(/\w+/g));
  const isNamed = (column: string) => (/^\w+$/.test(column) ? words.has(column) : rest !== '');
  return {
    columns,
    involves: (column) => columns.includes(column) || rest.includes('*') || isNamed(column),
    kind: columns.includes('') ? 'other' : rest === '' ? 'whole' : isLive ? 'live' : 'other',
  };
}

async function selectFacts(request: Request, table: Table): Promise<TableFacts> {
  const rows = (await textsOf(request, table, batchesOf(table).facts(table), 4)) ?? [];
  const of = (kind: string) => rows.filter(([each]) => each === kind);
  const [[, id = '', isPlain, isQuiet] = [], ...namesakes] = of('table');
  const indexes = new Map<unknown, string[][]>();
  for (const row of of('unique')) getOrCreate(indexes, row[1], () => []).push(row);
  return {
    id,
    isPlain: isPlain === '1' && namesakes.length === 0,
    isQuiet: isQuiet === '1',
    uniques: [...indexes.values()].map(uniqueIndexOf),
    foreignKeys: of('refers').map(([, target = '', column = '', key]) => ({
      column: column.toLowerCase(),
      target,
      key: key?.toLowerCase() || undefined,
    })),
    defaults: new Map(of('default').map(([, column = '', text = '']) => [column.toLowerCase(), text])),
    types: new Map(of('type').map(([, column = '', type = '']) => [column, type])),
    step: Number(of('step')[0]?.[1]) || undefined,
    reusesKeys: of('reuses').length > 0,
    mostBytes: Number(of('bytes')[0]?.[1]) || Number.POSITIVE_INFINITY,
  };
}

const remembered = new WeakMap<Table, Map<string, TableFacts>>();
const mostRemembered = 100;

/** The database is asked for each mutation: a migration may add a trigger at any time, and each tenant has its own tables. */
export async function readFacts(request: Request, table: Table): Promise<TableFacts> {
  const question = batchesOf(table).factsVersion?.(table);
  const version = question && (await textsOf(request, table, question, 1))?.[0]?.[0];
  if (!version) return selectFacts(request, table);
  const known = getOrCreate(remembered, table, () => new Map<string, TableFacts>());
  const facts = known.get(version) ?? (await selectFacts(request, table));
  if (known.size >= mostRemembered) known.clear();
  known.set(version, facts);
  return facts;
}

export async function readReferrers(request: Request, table: Table, { id }: TableFacts): Promise<Referrers> {
  const rows = await textsOf(request, table, batchesOf(table).foreignKeys(table), 5);
  if (!rows)
    return {
      columns: new Set([...table.columns.values()].map(({ name }) => name.toLowerCase())),
      allowAnyOrder: false,
    };
  const keys = rows.map(([from = '', to = '', column = '', action, isQuiet]) => ({
    from,
    to,
    column,
    action,
    isQuiet,
  }));
  const emptied = new Set([id]);
  for (const each of emptied)
    for (const { from, to, action } of keys) if (to === each && action === 'delete') emptied.add(from);
  const reached = keys.filter(({ to }) => emptied.has(to));
  return {
    columns: new Set(keys.filter(({ to }) => to === id).map(({ column }) => column.toLowerCase())),
    // A row that stands in the way of one deletion must not be removed by a later one, nor may one of the rows themselves.
    allowAnyOrder: reached.every(
      ({ from, action, isQuiet }) =>
        isQuiet === '1' && (action === 'refuse' ? !emptied.has(from) : action === 'clear' || from !== id),
    ),
  };
}
