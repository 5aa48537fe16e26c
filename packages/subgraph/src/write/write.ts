import type { Model, Transaction } from 'sequelize';
import { type ErrorCode, type InputIssue, type InputPath, RequestError } from '../errors.js';
import type { Sql } from '../fragment.js';
import { type Limits, limitExceeded } from '../limits.js';
import type { StoredEntity, Table } from '../model/descriptions/description.js';
import type { Request } from '../read/request/request.js';
import type { Foresight } from './batch/foresee.js';
import { seesStatements } from './batch/may-batch.js';
import { WriteBatch } from './batch/write-batch.js';

/** One row's part of a mutation's arguments. */
export type Input = Readonly<Record<string, unknown>>;

/** What a written row has to satisfy once everything has been written. */
export interface DeferredCheck {
  readonly table: Table;
  readonly row: Model;
  readonly conditions: readonly Sql[];
  readonly path: InputPath;
  /** Those of the conditions that are rules of single fields. */
  readonly fieldChecks: readonly FieldCheck[];
}

export type FieldCheck = Pick<DeferredCheck, 'conditions' | 'path'>;

/** The conditions on any row of an entity, before and after it is written. */
export interface Rights {
  readonly before: readonly Sql[];
  readonly after: readonly Sql[];
}

const sentence = ({ path, message }: InputIssue) =>
  path.length > 0 ? `${path.join('.')}: ${message}` : message;

export function refusal(code: ErrorCode, issues: readonly InputIssue[]): RequestError {
  const shown = issues.slice(0, 5).map(sentence).join('\n');
  return new RequestError(
    code,
    issues.length > 5 ? `${shown}\nAnd ${issues.length - 5} more.` : shown,
    issues,
  );
}

export const refused = (code: ErrorCode, path: InputPath, message: string) =>
  refusal(code, [{ path, message }]);

export function checkSize(limits: Limits, rows: number): void {
  if (rows > limits.writeRows) throw limitExceeded(limits, 'writeRows', 'The mutation writes too many rows');
}

/** A row that was searched for and not found, and where it is in the arguments. */
interface Race {
  readonly row: Model;
  readonly path: InputPath;
}

/**
 * One attempt at one mutation field. After the first problem with the input nothing more is saved, but
 * the rest is still gone through, so that every problem is reported at once.
 */
export class Write {
  /** Reads inside the transaction. */
  readonly request: Request;
  readonly issues: InputIssue[] = [];
  readonly rights = { create: new Map<StoredEntity, Rights>(), update: new Map<StoredEntity, Rights>() };
  deferredChecks: DeferredCheck[] = [];
  /** Where no row was found and then none could be inserted: another request may just have made it. */
  lostRace: string | undefined;
  /** Only a mutation of several rows has one. */
  batch: WriteBatch | undefined;
  readonly #transaction: Transaction;
  readonly #reported = new Set<string>();
  /** Those that the row which is being saved is part of, the innermost first. */
  #races: readonly Race[] = [];
  #rows = 0;

  constructor(request: Request, transaction: Transaction) {
    this.request = request;
    this.#transaction = transaction;
  }

  /** From here on, writes are batched where they may be. */
  beginBatch(table: Table, foresight: Foresight): void {
    if (!seesStatements(table))
      this.batch ??= new WriteBatch(this.request, table, this.#transaction, foresight);
  }

  get failed(): boolean {
    return this.issues.length > 0;
  }

  report(path: InputPath, message: string): undefined {
    const text = sentence({ path, message });
    if (!this.#reported.has(text)) this.issues.push({ path, message });
    this.#reported.add(text);
  }

  #noteRace({ row, path }: Race, error: unknown): void {
    if (row.isNewRecord && error instanceof RequestError && error.extensions.code === 'CONFLICT')
      this.lostRace = path.join('.');
  }

  /** Saves a row that a search for its key has found, or has shown to be new. */
  async racing(row: Model, path: InputPath, save: () => Promise<void>): Promise<void> {
    const outer = this.#races;
    this.#races = [{ row, path }, ...outer];
    try {
      await save();
    } catch (error) {
      const queue = this.batch?.queue;
      if (!queue?.hasFailed && !queue?.writeOf(row)) this.#noteRace({ row, path }, error);
      throw error;
    } finally {
      this.#races = outer;
    }
  }

  /** Has a write that is put off lose the same races as it would now. Its failure replaces any that came after it. */
  forLater(save: () => Promise<void>): () => Promise<void> {
    const races = this.#races;
    return () =>
      save().catch((error) => {
        this.lostRace = undefined;
        for (const race of races) this.#noteRace(race, error);
        throw error;
      });
  }

  count(): void {
    checkSize(this.request.limits, ++this.#rows);
  }
}
