import type { Model, Transaction } from 'sequelize';
import { getOrCreate } from '../../get-or-create.js';
import type { MaybePromise } from '../../maybe-promise.js';
import type { Column, Table } from '../../model/descriptions/description.js';
import { toStored } from '../../model/descriptions/stored-values.js';
import { connectionOf } from '../../model/sequelize/connections.js';
import { sequelizeOf } from '../../model/sequelize/internals.js';
import type { QueryOptions } from '../../model/sequelize/queries.js';
import { hasOwnWriters } from '../../model/sequelize/saves.js';
import { searchPathOf } from '../../model/sequelize/settings.js';
import { guardConnection } from '../../model/sequelize/statements.js';
import type { Request } from '../../read/request/request.js';
import { WriteDescriber } from './describe-write.js';
import type { Foresight } from './foresee.js';
import { FoundRows } from './found-rows.js';
import { Lookahead } from './lookahead.js';
import { type Catalogue, mayBatch, type RowAction } from './may-batch.js';
import { type BatchedTable, isKeyKind, PendingKey, type QueuedWrite } from './queued-write.js';
import { type Referrers, readFacts, readReferrers, type TableFacts } from './table-facts.js';
import { WriteQueue } from './write-queue.js';

/** Where the rows of one table are queued. */
export interface Destination {
  readonly into: BatchedTable;
  readonly describer: WriteDescriber;
  readonly queue: WriteQueue;
}

/**
 * What a mutation of many rows has besides: a queue for its writes, and rows that were read ahead. The rows are
 * still gone through one by one and in order, so rules, setters, validators and errors know nothing of it.
 */
export class WriteBatch implements Catalogue {
  readonly queue = new WriteQueue((table, column, value) => this.#exists(table, column, value));
  readonly found = new FoundRows();
  /** Ends the watch on the transaction's statements. */
  readonly close: () => void;
  readonly #lookahead: Lookahead;
  readonly #request: Request;
  readonly #table: Table;
  readonly #facts = new Map<Table, Promise<TableFacts>>();
  readonly #referrers = new Map<Table, Promise<Referrers>>();
  readonly #tables = new Map<string, Table>();
  readonly #destinations = new Map<Table, Destination>();
  readonly #decisions = new Map<Table, Map<RowAction, Destination | undefined>>();
  readonly #pendingKeys = new Map<QueuedWrite, Map<Column, PendingKey>>();
  readonly #storedKeys = new Map<string, Set<unknown>>();

  constructor(request: Request, table: Table, transaction: Transaction, foresight: Foresight) {
    this.#request = request;
    this.#table = table;
    const { queue } = this;
    this.#lookahead = new Lookahead(request, queue, this, foresight, this.found);
    // Whoever sends a statement in the transaction, be it a setter or a schema, finds every earlier row written.
    this.close = guardConnection(
      sequelizeOf(table.model),
      connectionOf(transaction),
      async ({ isOwn, isSelect }) => {
        if (isOwn && queue.isBusy) return;
        // The mutation itself fails with that error, and the statement may not even be its own.
        await queue.flush().catch(() => {});
        if (!isOwn || !isSelect) queue.generation++;
      },
    );
  }

  /** A table of another database is outside the transaction. */
  #isInside({ model }: Table): boolean {
    return sequelizeOf(model) === sequelizeOf(this.#table.model);
  }

  lookahead(table: Table): Lookahead | undefined {
    return this.#isInside(table) && !this.queue.mayCascade ? this.#lookahead : undefined;
  }

  facts(table: Table): Promise<TableFacts> {
    return getOrCreate(this.#facts, table, async () => {
      // Its hooks may send statements of their own, which would wait for this one.
      await this.#request.visibility(table);
      const facts = await this.queue.apart(() => readFacts(this.#request, table));
      this.#tables.set(facts.id, table);
      return facts;
    });
  }

  referrers(table: Table): Promise<Referrers> {
    return getOrCreate(this.#referrers, table, async () => {
      const facts = await this.facts(table);
      return this.queue.apart(() => readReferrers(this.#request, table, facts));
    });
  }

  #exists(id: string, column: string, value: unknown): boolean {
    const [table, name] = [this.#tables.get(id), `${this.queue.generation} ${id} ${column}`];
    return Boolean(
      table &&
        value !== undefined &&
        getOrCreate(this.#storedKeys, name, () => this.found.keysOf(table, column)).has(value),
    );
  }

  async #decide(table: Table, action: RowAction): Promise<Destination | undefined> {
    const options: QueryOptions = await this.#request.callOptions(table);
    if (!this.#isInside(table) || !(await mayBatch(table, action, options, this))) return undefined;
    const inline = searchPathOf(sequelizeOf(table.model), options) !== undefined;
    const into = { table, facts: await this.facts(table), options, inline };
    return getOrCreate(this.#destinations, table, () => ({
      into,
      describer: new WriteDescriber(into, this),
      queue: this.queue,
    }));
  }

  async allows(table: Table, action: RowAction): Promise<boolean> {
    return (await this.#destination(table, action)) !== undefined;
  }

  /** Undefined if the row must be written by itself. */
  destinationOf(table: Table, action: RowAction, row: Model): MaybePromise<Destination | undefined> {
    return hasOwnWriters(row) ? undefined : this.#destination(table, action);
  }

  #destination(table: Table, action: RowAction): MaybePromise<Destination | undefined> {
    const decisions = getOrCreate(this.#decisions, table, () => new Map());
    if (decisions.has(action)) return decisions.get(action);
    return this.#decide(table, action).then((destination) => {
      decisions.set(action, destination);
      return destination;
    });
  }

  /** What stands for a key of a queued row. Undefined if even whether it has one is for the database to say. */
  pendingKey(write: QueuedWrite, columns: readonly Column[]): PendingKey[] | undefined {
    const { verb, into, row } = write;
    const isCertain = (column: Column) =>
      into.table.identity.includes(column) ||
      toStored(column.type, row.dataValues[column.attribute] ?? undefined) !== undefined;
    if (verb !== 'insert' || !columns.every((column) => isKeyKind(column) && isCertain(column)))
      return undefined;
    const keys = getOrCreate(this.#pendingKeys, write, () => new Map<Column, PendingKey>());
    return columns.map((column) => getOrCreate(keys, column, () => new PendingKey(write, column)));
  }
}
