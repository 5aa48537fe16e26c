import type { Sequelize } from 'sequelize';
import { dialectOf } from '../dialects/registry.js';
import { getOrCreate } from '../get-or-create.js';
import type { Table } from '../model/descriptions/description.js';
import { type AnyModel, sequelizeOf } from '../model/sequelize/internals.js';
import { isInMemory } from '../model/sequelize/settings.js';
import type { SentStatement } from '../model/sequelize/statements.js';
import { BatchOrder } from './batch-order.js';
import { capture } from './capture.js';
import type { Capture } from './changes.js';
import { Journal } from './journal.js';
import { cascadesFrom, isTableOf, reaches } from './targets.js';
import { isRead, type ModelWrite, modelWriteOf, tablesWritten } from './write.js';

/** Who is told of a database's committed writes. */
export interface WriteListener {
  /** The tables whose rows it wants now. */
  watched(): readonly Table[];
  /**
   * Called just before a commit, while the database still holds its locks. The function that it gives is
   * called after it, with the changes that were committed. The writer waits for both, so neither may fail.
   */
  committing(written: ReadonlySet<string>, captures: readonly Capture[]): Promise<Committed>;
}

type Committed = (captures: readonly Capture[]) => Promise<unknown>;

type Run = () => Promise<unknown>;

const control = /^(COMMIT|ROLLBACK TO|ROLLBACK|SAVEPOINT|RELEASE)\b(?: SAVEPOINT)?\s*["`]?([^"`;]*)/i;
const ignore = () => {};

const answers = (statement: SentStatement) =>
  statement.send('SELECT 1').then(
    () => true,
    () => false,
  );

/**
 * Wraps each statement of one Sequelize instance. Model hooks would not do: `increment` has
 * none, and `afterCommit` runs when COMMIT has failed, and for a savepoint whose parent rolls back.
 */
export class Recorder {
  readonly listeners = new Set<WriteListener>();
  readonly #sequelize: Sequelize;
  readonly #journals = new WeakMap<object, Journal>();
  readonly #batches = new BatchOrder();
  readonly #queues = new WeakMap<object, Promise<unknown>>();

  constructor(sequelize: Sequelize) {
    this.#sequelize = sequelize;
  }

  around(statement: SentStatement, run: Run): Promise<unknown> {
    const { text, transaction } = statement;
    if (isRead(text)) return run();
    const journal = transaction
      ? getOrCreate(this.#journals, transaction, () => new Journal())
      : new Journal();
    const [, command = '', name = ''] = (transaction && control.exec(text)) || [];
    switch (command.toUpperCase()) {
      case '':
        return this.#write(statement, journal, run);
      case 'COMMIT':
        return this.#serially(statement, () => this.#commit(statement, journal, run));
      case 'SAVEPOINT':
        return this.#serially(statement, () => run().finally(() => journal.savepoint(name)));
      case 'RELEASE':
        return this.#serially(statement, () => run().finally(() => this.#release(journal, name)));
      // Rollbacks skip the queue: on a deadlock, Sequelize sends one from inside the failing write.
      case 'ROLLBACK TO':
        return this.#rollBackTo(journal, name, run);
      default:
        // An in-memory database has one connection, so reads may have cached rows that are now rolled back.
        return isInMemory(this.#sequelize) ? this.#telling(journal, run) : run();
    }
  }

  /** Whether deleting a model's rows may change watched rows through a foreign key. */
  watchesCascades(model: AnyModel): boolean {
    return cascadesFrom(model, this.#watched()).length > 0;
  }

  #watched(): Table[] {
    return [...this.listeners]
      .flatMap((listener) => listener.watched())
      .filter((table) => sequelizeOf(table.model) === this.#sequelize);
  }

  #release(journal: Journal, name: string): void {
    for (const each of this.#batches.take(journal)) journal.record(each);
    journal.release(name);
  }

  /** Keeps other writes on the same connection from coming between a write and its reads. */
  #serially({ connection }: SentStatement, work: Run): Promise<unknown> {
    const done = (this.#queues.get(connection) ?? Promise.resolve()).then(work);
    this.#queues.set(connection, done.then(ignore, ignore));
    return done;
  }

  /** Runs a statement that commits, and tells the listeners before and after it. */
  async #telling(journal: Journal, run: Run, standing = (): readonly Capture[] => []): Promise<unknown> {
    if (journal.written.size === 0) return run();
    const listeners = [...this.listeners].map((each) => each.committing(journal.written, journal.captures));
    const committed = await Promise.all(listeners);
    try {
      return await run();
    } finally {
      await Promise.all(committed.map((tell) => tell(standing())));
    }
  }

  async #rollBackTo(journal: Journal, name: string, run: Run): Promise<unknown> {
    this.#batches.take(journal);
    try {
      const result = await run();
      journal.rollBackTo(name);
      return result;
    } catch (error) {
      journal.doubt();
      throw error;
    }
  }

  async #commit(statement: SentStatement, journal: Journal, run: Run): Promise<unknown> {
    // After a failed statement PostgreSQL answers nothing, and takes COMMIT for ROLLBACK without an error.
    let stands = journal.captures.length > 0 && (!statement.transaction || (await answers(statement)));
    const commit = () =>
      run().catch(async (error) => {
        // A database that has refused still answers. Without a connection, nobody knows what it did.
        if (stands && !(await answers(statement))) journal.doubt();
        else stands = false;
        throw error;
      });
    return this.#telling(journal, commit, () => (stands ? journal.captures : []));
  }

  #watchedBy({ model, verb }: ModelWrite, journal: Journal): Table[] {
    const watched = this.#watched().filter((table) => journal.follows(table));
    if (verb !== 'delete') return watched.filter((table) => isTableOf(model, table));
    return watched.length > 0 && reaches(model, watched) ? watched : [];
  }

  async #write(statement: SentStatement, journal: Journal, run: Run): Promise<unknown> {
    const write = modelWriteOf(statement);
    for (const table of tablesWritten(this.#sequelize, statement.text, write)) journal.written.add(table);
    const watched = write ? this.#watchedBy(write, journal) : [];
    if (!write || watched.length === 0) return statement.transaction ? run() : this.#telling(journal, run);
    return this.#serially(statement, () => {
      const record = () => this.#record(write, watched, journal, run);
      if (statement.transaction) return record();
      if (!dialectOf(this.#sequelize).images.sharesConnection) return this.#alone(statement, journal, record);
      return this.#telling(journal, record, () => journal.captures);
    });
  }

  async #record(write: ModelWrite, watched: readonly Table[], journal: Journal, run: Run): Promise<unknown> {
    const { statement } = write;
    let started = false;
    let written: { readonly result: unknown } | undefined;
    const tracked = async () => {
      started = true;
      written = { result: await run() };
      return written.result;
    };
    try {
      for (const each of await capture(write, watched, tracked)) {
        if (statement.batch) this.#batches.hold(journal, statement.batch, each);
        else journal.record(each);
      }
    } catch (error) {
      // If our own read has failed by a deadlock, it took the transaction's earlier writes with it.
      if (!started) journal.doubt();
      if (!written) throw error;
      for (const table of watched) journal.record({ table, rows: undefined });
      // A write that has committed by itself must not look failed, or Sequelize would retry it.
      if (statement.transaction || !dialectOf(this.#sequelize).images.sharesConnection) throw error;
    }
    return written?.result;
  }

  /** Gives a write a transaction of its own, so that its reads see no other write's values. */
  async #alone(statement: SentStatement, journal: Journal, record: Run): Promise<unknown> {
    await statement.send('BEGIN');
    let result: unknown;
    try {
      result = await record();
    } catch (error) {
      await statement.send('ROLLBACK').catch(ignore);
      throw error;
    }
    await this.#commit(statement, journal, () => statement.send('COMMIT'));
    return result;
  }
}
