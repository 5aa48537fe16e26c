import type { Model } from 'sequelize';
import { defined } from '../../defined.js';
import { getOrCreate } from '../../get-or-create.js';
import type { MaybePromise } from '../../maybe-promise.js';
import type { Table } from '../../model/descriptions/description.js';
import { markSaved } from '../../model/sequelize/saves.js';
import { toAttribute } from '../stored-dates.js';
import { type Exists, groupWrites } from './group-writes.js';
import { type KeyText, keyTextOf, PendingKey, type QueuedWrite } from './queued-write.js';
import { attempt, sendGroups } from './send-batch.js';
import type { TableFacts } from './table-facts.js';

/** Puts the keys of rows that have been stored since in place of what stood for them. */
export function fillInKeys({ model, columns }: Table, { dataValues }: Model): void {
  for (const attribute in dataValues) {
    const value = dataValues[attribute];
    if (value instanceof PendingKey)
      dataValues[attribute] = toAttribute(model, defined(columns.get(attribute)), value.value);
  }
}

/** The queued writes to one table. */
interface Queued {
  readonly table: Table;
  readonly writes: QueuedWrite[];
  /** The stored rows among them. */
  readonly ids: Set<KeyText>;
}

/** Holds writes back until something needs them to have happened, and then sends them together. */
export class WriteQueue {
  /** Changes whenever the database may have, so that what was read before is out of date. */
  generation = 0;
  /** The queue's own statements are being sent. */
  isBusy = false;
  /** A queued deletion may change other tables through their foreign keys. */
  mayCascade = false;
  readonly #exists: Exists;
  readonly #byRow = new Map<Model, QueuedWrite>();
  #byTable = new Map<string, Queued>();
  #writes: QueuedWrite[] = [];
  #now: Date | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #failure: { readonly error: unknown } | undefined;

  constructor(exists: Exists) {
    this.#exists = exists;
  }

  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  /** The time that the rows of this batch are stamped with. */
  now(): Date {
    this.#now ??= new Date();
    return new Date(this.#now.getTime());
  }

  writeOf(row: Model): QueuedWrite | undefined {
    return this.#byRow.get(row);
  }

  /** Undefined if they are written through another model, whose rows cannot be compared with this one's. */
  writesTo(table: Table, { id }: TableFacts): readonly QueuedWrite[] | undefined {
    const queued = this.#byTable.get(id);
    return !queued ? [] : queued.table === table ? queued.writes : undefined;
  }

  /** Whether a queued write may change the stored row that an instance stands for. */
  changes(table: Table, { id }: TableFacts, row: Model): boolean {
    const queued = this.#byTable.get(id);
    if (!queued) return false;
    return queued.table !== table || (!row.isNewRecord && queued.ids.has(keyTextOf(row, table.identity)));
  }

  add(write: QueuedWrite): MaybePromise<void> {
    const { into, row, verb } = write;
    const { table, facts } = into;
    if (this.#failure || this.changes(table, facts, row)) return this.flush().then(() => this.add(write));
    const queued = getOrCreate(
      this.#byTable,
      facts.id,
      (): Queued => ({ table, writes: [], ids: new Set() }),
    );
    queued.writes.push(write);
    if (verb !== 'insert') queued.ids.add(keyTextOf(row, table.identity));
    this.mayCascade ||= verb === 'delete' && write.isEntangled;
    this.#writes.push(write);
    this.#byRow.set(row, write);
  }

  /** Runs statements that do not wait for the queued writes. After a failure of any, nothing more is sent. */
  apart<Result>(work: () => Promise<Result>): Promise<Result> {
    const done = this.#turn.then(async () => {
      if (this.#failure) throw this.#failure.error;
      this.isBusy = true;
      try {
        return await work();
      } catch (error) {
        this.#failure = { error };
        throw error;
      } finally {
        this.isBusy = false;
      }
    });
    this.#turn = done.catch(() => {});
    return done;
  }

  /** Sends what is queued. It fails with the error of the first write that would have failed by itself. */
  flush(): Promise<void> {
    return this.apart(async () => {
      const writes = this.#writes;
      this.#now = undefined;
      if (writes.length === 0) return;
      this.generation++;
      this.mayCascade = false;
      this.#writes = [];
      this.#byTable = new Map();
      const isSent = await this.#sendTogether(writes);
      for (const write of writes) {
        const { into, row, returned, fields } = write;
        write.returned = undefined;
        fillInKeys(into.table, row);
        if (isSent) markSaved(row, fields, returned);
        else await write.alone();
        this.#byRow.delete(row);
      }
    });
  }

  async #sendTogether(writes: readonly QueuedWrite[]): Promise<boolean> {
    const groups = groupWrites(writes, this.#exists);
    const { table, options } = defined(writes[0]).into;
    return groups.length < writes.length && attempt(table, options, () => sendGroups(groups, writes));
  }
}
