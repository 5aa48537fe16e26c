import type { RawRow } from '../dialects/common/dialect.js';
import { dialectOf } from '../dialects/registry.js';
import { RequestError } from '../errors.js';
import { and, join, or, raw, type Sql, sql } from '../fragment.js';
import { defaultLimits } from '../limits.js';
import type { Table } from '../model/descriptions/description.js';
import type { AnyModel } from '../model/sequelize/internals.js';
import { quotedTable, sequelizeOf, softDeletion, whereToSql } from '../model/sequelize/internals.js';
import type { SentStatement } from '../model/sequelize/statements.js';
import { connectionFor, renderForSequelize } from '../sql/run-statement.js';
import { maxEventRows, type RowState } from './changes.js';

/** By the row's identity as JSON. */
export type RowStates = Map<string, RowState>;

/** Rows are held several times over on their way to becoming events, so more than this would not fit in the heap. */
const capacity = defaultLimits.answerSize;

/** Reads on the connection of a write, so inside its transaction. A failure reads as the write's own. */
export async function readOnWriteConnection(
  statement: SentStatement,
  model: AnyModel,
  select: Sql,
): Promise<RawRow[]> {
  const { driver } = dialectOf(sequelizeOf(model));
  let received = 0;
  const fits = (bytes: number) => {
    received += bytes;
    return received <= capacity;
  };
  const read = (metered: object) =>
    statement.read(connectionFor(driver, metered, select), renderForSequelize(select));
  try {
    return await driver.meter(statement.connection, fits, read, capacity);
  } catch (error) {
    if (received <= capacity) throw error;
    const message = `The write would change more than ${capacity} bytes of ${model.name}, which has subscriptions. Write fewer rows at once.`;
    throw new RequestError('LIMIT_EXCEEDED', message);
  }
}

/** SQLite refuses an expression of 1,000 terms. */
export function inChunks<Item>(items: readonly Item[]): Item[][] {
  const size = 200;
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) =>
    items.slice(at * size, (at + 1) * size),
  );
}

/** Conditions that find the same rows again. */
export function byKeys({ model, identity }: Table, states: RowStates): Sql[] {
  const { quote, images } = dialectOf(sequelizeOf(model));
  const isRow = (cells: unknown[]) =>
    and(
      identity.map(({ name, type }, at) =>
        cells[at] === null
          ? raw(`${quote(name)} IS NULL`)
          : sql`${raw(quote(name))} = ${images.restore(type, cells[at])}`,
      ),
    );
  return inChunks([...states.keys()]).map((keys) => or(keys.map((key) => isRow(JSON.parse(key)))));
}

/** The rows that meet any of some conditions, whoever may see them. It stops soon after `mostRows`. */
export async function readStates(
  statement: SentStatement,
  table: Table,
  conditions: readonly Sql[],
  lock: boolean,
): Promise<RowStates> {
  const { model, identity } = table;
  const { quote, images, session } = dialectOf(sequelizeOf(model));
  const alias = quote(model.name);
  const image = images.select(table, alias);
  const key = identity.map(({ name, type }) => images.cell(type, raw(`${alias}.${quote(name)}`)));
  const deletion = softDeletion(model);
  const live = deletion ? sql`CASE WHEN ${whereToSql(model, deletion)} THEN 1 ELSE 0 END` : raw('1');
  const cells = [...image, live, ...key, session.clock, sql`(SELECT ${session.tableAddress(table)})`].map(
    (cell, at) => sql`${cell} AS ${raw(quote(String(at)))}`,
  );
  const ending = raw(` LIMIT ${maxEventRows + 1}${lock ? images.rowLock : ''}`);
  const states: RowStates = new Map();
  for (const condition of conditions) {
    // As in the write itself, the condition sees the table under its own name.
    const rows = sql`SELECT * FROM ${raw(quotedTable(model))} WHERE ${condition}${ending}`;
    for (const row of await readOnWriteConnection(
      statement,
      model,
      sql`SELECT ${join(cells)} FROM (${rows}) AS ${raw(alias)}`,
    )) {
      const id = JSON.stringify(key.map((_, at) => row[image.length + 1 + at]));
      const [time, address] = [Number(row[cells.length - 2]), String(row[cells.length - 1])];
      states.set(id, {
        image: images.image(table, row),
        live: Number(row[image.length]) === 1,
        address,
        time,
      });
    }
    if (states.size > maxEventRows) break;
  }
  return states;
}
