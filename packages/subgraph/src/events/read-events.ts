import { identify, pack, unpack } from '../cache/packed-rows.js';
import type { RawRow } from '../dialects/common/dialect.js';
import { position } from '../dialects/common/row-images.js';
import { raw, replaced, type Sql, sql, where } from '../fragment.js';
import { getOrCreate } from '../get-or-create.js';
import type { StoredEntity } from '../model/descriptions/description.js';
import { expectStored } from '../model/descriptions/description.js';
import type { FindSender } from '../model/sequelize/finds.js';
import { sequelizeOf, storedRows } from '../model/sequelize/internals.js';
import { rowsWhere } from '../read/access/visible-rows.js';
import type { Engine } from '../read/engine.js';
import { hydrationOf, loadedRowOf, withInstances } from '../read/fetching/loaded-rows.js';
import { resultsOf, type SelectionPlan } from '../read/planning/selection-plan.js';
import { rowSizeOf } from '../read/request/answer-size.js';
import { Request, type RequestOptions } from '../read/request/request.js';
import { type Dispatch, tenantOf } from '../read/request/send-statement.js';
import { compileFilter } from '../sql/filter.js';
import { runStatement } from '../sql/run-statement.js';
import { main, Statement } from '../sql/statement.js';
import { type Audience, allowedByPolicies } from './audience.js';
import { type RowEvents, sizeOfMessage } from './changes.js';
import type { ReadMemory } from './subscriber.js';

/** What has been read for some events. It lasts as long as any subscriber's queue holds them. */
const shared = new WeakMap<RowEvents, Map<string, Promise<Buffer | undefined>>>();
const tables = new WeakMap<RowEvents, Sql>();

/**
 * One subscriber's reading of some events. Its rules and resolvers run with its own context, and only
 * statements that come out the same for several subscribers of one tenant are run once for all.
 */
export class EventRequest extends Request {
  readonly events: RowEvents;
  readonly memory: ReadMemory | undefined;

  constructor(
    engine: Engine,
    options: Omit<RequestOptions, 'primary'>,
    events: RowEvents,
    memory?: ReadMemory,
  ) {
    super(engine, { ...options, primary: true, control: memory });
    this.memory = memory;
    this.events = events;
  }

  /** A subscription outlives any transaction that its host gave it. */
  override transactionOn(): undefined {}

  protected override async send(statement: Statement, select: Sql, dispatch: Dispatch): Promise<RawRow[]> {
    const tenant = tenantOf(this.engine, statement, dispatch);
    if (!tenant) return super.send(statement, select, dispatch);
    const reads = getOrCreate(shared, this.events, () => new Map<string, Promise<Buffer | undefined>>());
    const key = statement.table.name + identify(select, tenant).digest;
    const earlier = reads.get(key);
    const packed = earlier && (await earlier);
    if (packed) return unpack(packed, this.counterOf(statement));
    const rows = super.send(statement, select, dispatch);
    const packing = rows.then(pack).catch(() => undefined);
    reads.set(key, packing);
    this.memory?.share((await packing)?.length ?? 0);
    return rows;
  }
}

/** Throws unless the caller may use the filter. */
export async function conditionsOf(statement: Statement, entity: StoredEntity, filter: unknown) {
  return filter ? [await compileFilter({ statement, entity, alias: main }, filter, ['filter'])] : [];
}

/** The results for those of the events' rows that the subscriber may see and has asked for, in order. */
export async function readEvents(
  request: EventRequest,
  audience: Audience,
  selectionPlan: SelectionPlan,
  filter: unknown,
): Promise<unknown[]> {
  const entity = expectStored(selectionPlan.entity);
  const { table } = entity;
  const { conditions, live, find } = await request.visibility(table);
  const hydration = hydrationOf(selectionPlan.projection, table, find);
  const projection =
    hydration === 'rows' || hydration === 'instances'
      ? selectionPlan.projection
      : selectionPlan.projection.whole();
  const statement = new Statement(request, table);
  const filtered = where(await conditionsOf(statement, entity, filter));
  const cells = await projection.selectList(statement, request.access);
  const visible = sql`SELECT ${cells} FROM ${rowsWhere(table, [...conditions, ...live])} AS ${raw(main)}`;
  // Rules are about the event's row. A filter that leads back to this table is about the others.
  const { events } = request;
  const copies = getOrCreate(tables, events, () => {
    request.memory?.share(sizeOfMessage(events));
    return statement.dialect.images.table(table, events.images);
  });
  const given = await allowedByPolicies(request, table, audience, copies);
  const select = sql`${replaced(visible, storedRows(table.model), given)}${filtered} ORDER BY ${raw(`${main}.${position}`)}`;
  const rows = await request.run(statement, select);
  projection.decode(rows);
  const loadedRows = rows.map((row) => loadedRowOf(row, 0, 1));
  if (hydration === 'rows' || rows.length === 0) return resultsOf(request, selectionPlan, loadedRows);
  // Sequelize adds includes and attributes to the event's copies, since the rows may have changed or gone.
  const send: FindSender = (select, queryOptions) =>
    runStatement(sequelizeOf(table.model), replaced(select, storedRows(table.model), given), {
      route: { name: 'sequelize', reason: undefined, hidesTenant: undefined },
      queryOptions,
      prepare: false,
      timeLimit: request.limits.statementTime,
      tables: [table],
      forInstances: true,
      ...request.responseState.supervisionOf(rowSizeOf(table.columns.size, true)),
      isRepeatable: true,
    });
  return resultsOf(request, selectionPlan, await withInstances(request, projection, find, loadedRows, send));
}
