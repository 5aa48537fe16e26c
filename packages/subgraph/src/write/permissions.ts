import type { Model } from 'sequelize';
import { defined } from '../defined.js';
import type { InputPath } from '../errors.js';
import { always, never, type Sql } from '../fragment.js';
import { getOrCreate } from '../get-or-create.js';
import type { MaybePromise } from '../maybe-promise.js';
import type { StoredEntity, Table } from '../model/descriptions/description.js';
import type { Rule } from '../model/options/entity-options.js';
import type { Request } from '../read/request/request.js';
import type { FieldWithRules } from '../sql/statement.js';
import { textOf } from './batch/queued-write.js';
import { rowMeets } from './batched.js';
import { idOf, rowsMatch } from './find-rows.js';
import { type DeferredCheck, type Rights, refused, type Write } from './write.js';

export type Action = 'create' | 'update' | 'delete';

/** The rows on which a caller may do something. Throws if there can be none. */
export async function allowedRows(
  request: Request,
  { table, name, options }: StoredEntity,
  action: Action,
  path: InputPath,
): Promise<Sql[]> {
  await request.visibility(table);
  const rule = options.access?.[action];
  return rule ? conditionsOf(request, table, [rule], path, `You may not ${action} a ${name}.`) : [];
}

/** The rows on which a caller may write a field. Throws if there can be none. */
export async function allowedRowsForField(
  request: Request,
  entity: StoredEntity,
  { name, fieldRules }: FieldWithRules,
  path: InputPath,
  message: string,
): Promise<Sql[]> {
  await request.access.require(`${entity.name}.${name}`);
  return conditionsOf(request, entity.table, fieldRules, path, message);
}

async function conditionsOf(
  { access }: Request,
  table: Table,
  rules: readonly Rule[],
  path: InputPath,
  message: string,
): Promise<Sql[]> {
  const conditions = await Promise.all(rules.map((rule) => access.condition(table, rule)));
  if (conditions.includes(never)) throw refused('FORBIDDEN', path, message);
  return conditions.filter((condition) => condition !== always);
}

/** Refuses a locked row that does not meet some conditions. */
export async function assertRowMatches(
  write: Write,
  table: Table,
  row: Model,
  conditions: readonly Sql[],
  path: InputPath,
  message: string,
): Promise<void> {
  if (!(await rowMeets(write, table, row, conditions))) throw refused('FORBIDDEN', path, message);
}

/**
 * What a row must meet before it is written, and where it has to end up: inside its scopes, and inside its rule.
 * Without a rule it has to stay readable, so that `access.read` alone keeps a tenant's writes at home.
 */
export function rightsTo(
  write: Write,
  entity: StoredEntity,
  action: 'create' | 'update',
  path: InputPath,
): MaybePromise<Rights> {
  const { request, rights } = write;
  const find = async () => {
    const before = await allowedRows(request, entity, action, path);
    const { conditions, scoped } = await request.visibility(entity.table);
    const found = { before, after: entity.options.access?.[action] ? scoped : conditions };
    rights[action].set(entity, found);
    return found;
  };
  return rights[action].get(entity) ?? find();
}

/** The field whose own rule a written row no longer meets, or else the row. */
async function pathAtFault(
  request: Request,
  { table, row, path, fieldChecks }: DeferredCheck,
): Promise<InputPath> {
  for (const field of fieldChecks)
    if (!(await rowsMatch(request, table, [row], field.conditions))) return field.path;
  return path;
}

const chunkSize = 1000;

/** Checks the written rows as they are at the end, with one statement for many that share conditions. */
export async function runDeferredChecks({ request, deferredChecks }: Write): Promise<void> {
  const texts = new Map<Sql, string>();
  const groups = new Map<string, Map<string, DeferredCheck>>();
  for (const deferredCheck of deferredChecks) {
    const { table, conditions, row } = deferredCheck;
    const id = [table.name, ...conditions.map((each) => getOrCreate(texts, each, () => textOf(each)))].join();
    getOrCreate(groups, id, () => new Map()).set(idOf(table, row), deferredCheck);
  }
  const holds = (some: readonly DeferredCheck[]) => {
    const { table, conditions } = defined(some[0]);
    const rows = some.map(({ row }) => row);
    return rowsMatch(request, table, rows, conditions);
  };
  for (const group of groups.values()) {
    const all = [...group.values()];
    for (let start = 0; start < all.length; start += chunkSize) {
      const chunk = all.slice(start, start + chunkSize);
      if (await holds(chunk)) continue;
      for (const check of chunk) {
        if (await holds([check])) continue;
        throw refused(
          'FORBIDDEN',
          await pathAtFault(request, check),
          `You may not give a ${check.table.name} these values.`,
        );
      }
    }
  }
}
