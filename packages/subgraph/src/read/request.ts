import type { FindOptions, Transaction } from 'sequelize';
import { RequestError } from '../errors.js';
import { always, render, type Sql } from '../fragment.js';
import { type Limits, limitExceeded } from '../limits.js';
import type { Column, Entity, Table } from '../model/description.js';
import { ambientTransaction, sequelizeOf } from '../model/sequelize-internals.js';
import { calledFor } from '../observe-sequelize.js';
import { remembered } from '../remembered.js';
import type { Cells } from '../sql/dialect.js';
import { dialectOf } from '../sql/dialects/dialect-of.js';
import { runStatement } from '../sql/run-statement.js';
import type { CustomOperators, Guarded, Narrowing, Reader, Statement } from '../sql/statement.js';
import { Access } from './access.js';
import { Answer } from './answer.js';
import type { Engine } from './engine.js';
import { narrowed, rowsWhere, type Viewer, type Visibility, visibilityOf } from './visible-rows.js';

export interface RequestOptions {
  readonly context: unknown;
  readonly variables: Readonly<Record<string, unknown>>;
  /** Read from the primary, as whatever follows a write must. */
  readonly primary: boolean;
}

const indexed = new WeakMap<Column, boolean>();

/** One execution of an operation: who asks, what they may see, and how their statements run. */
export class Request implements Reader, Viewer {
  readonly engine: Engine;
  readonly context: unknown;
  readonly variables: RequestOptions['variables'];
  readonly limits: Limits;
  readonly operators: CustomOperators;
  readonly access: Access;
  readonly answer: Answer;
  readonly #primary: boolean;
  readonly #visibility: Map<Table, Promise<Visibility>>;
  readonly #transaction: Transaction | undefined;

  constructor(
    engine: Engine,
    options: RequestOptions,
    outer?: { request: Request; transaction: Transaction },
  ) {
    this.engine = engine;
    this.context = options.context;
    this.variables = options.variables;
    this.limits = engine.limits;
    this.operators = engine.operators;
    this.access = outer?.request.access ?? new Access(engine, options.context);
    this.answer = outer?.request.answer ?? new Answer(engine.limits);
    this.#primary = options.primary;
    this.#visibility = outer ? outer.request.#visibility : new Map();
    this.#transaction = outer?.transaction;
  }

  /** The same request, reading inside a transaction. */
  within(transaction: Transaction): Request {
    const options = { context: this.context, variables: this.variables, primary: true };
    return new Request(this.engine, options, { request: this, transaction });
  }

  transactionOn({ model }: Table): Transaction | undefined {
    const sequelize = sequelizeOf(model);
    const belongs = (transaction: Transaction | null | undefined) =>
      transaction && (transaction as { sequelize?: unknown }).sequelize === sequelize
        ? transaction
        : undefined;
    return (
      belongs(this.#transaction) ??
      belongs(this.engine.transaction?.(this.context, sequelize)) ??
      belongs(ambientTransaction(sequelize))
    );
  }

  /** What any Sequelize call for this request takes, so that hooks see the context. */
  callOptions(table: Table) {
    return {
      transaction: this.transactionOn(table),
      useMaster: this.#primary,
      context: this.context,
      [calledFor]: this as Request,
    };
  }

  visibility(table: Table): Promise<Visibility> {
    return remembered(this.#visibility, table, () =>
      this.engine.requirements.has(table.name)
        ? this.access.require(table.name).then(() => visibilityOf(this, table))
        : visibilityOf(this, table),
    );
  }

  async rows(table: Table, narrowing?: Narrowing): Promise<Sql> {
    const { conditions, live } = await this.visibility(table);
    const extra =
      narrowing?.scopes.length || narrowing?.guards.length ? await narrowed(this, table, narrowing) : [];
    return rowsWhere(table, [...conditions, ...live, ...extra]);
  }

  async defaultOrder(table: Table): Promise<FindOptions['order']> {
    return (await this.visibility(table)).find.order;
  }

  async assertComparable({ name, table }: Entity, field: Guarded): Promise<void> {
    if (this.engine.requirements.size > 0) await this.access.require(`${name}.${field.name}`);
    for (const guard of field.guards) {
      if ((await this.access.condition(table as Table, guard)) === always) continue;
      const reason = 'it cannot be filtered, sorted, grouped or aggregated';
      throw new RequestError(
        'FORBIDDEN',
        `You cannot read ${name}.${field.name} on every row, so ${reason}.`,
      );
    }
  }

  async isIndexed(table: Table, column: Column): Promise<boolean> {
    const question = indexed.has(column)
      ? undefined
      : dialectOf(sequelizeOf(table.model)).findIndex?.(table, column);
    if (question) indexed.set(column, (await this.#send(table, question, true)).length > 0);
    return indexed.get(column) ?? false;
  }

  run(statement: Statement, select: Sql): Promise<Cells[]> {
    const { table } = statement;
    const cached = table.options.cache && !this.#primary && !this.transactionOn(table) && this.engine.cached;
    if (!cached) return this.#send(table, select, false);
    return cached(statement, select, (primary) => this.#send(table, select, false, primary));
  }

  async #send(table: Table, select: Sql, quiet: boolean, useMaster = this.#primary): Promise<Cells[]> {
    const { engine, context, limits } = this;
    const sequelize = sequelizeOf(table.model);
    const { driver } = dialectOf(sequelize);
    const statement = render(select, driver.placeholder);
    const options = {
      transaction: this.transactionOn(table),
      context,
      useMaster,
      quiet,
      prepare: engine.preparedStatements,
      timeLimit: limits.statementTime,
    };
    const startTime = performance.now();
    let error: unknown;
    try {
      return await runStatement(sequelize, statement, options);
    } catch (thrown) {
      error = thrown;
      const blame = driver.blame(thrown);
      if (blame === 'time') throw limitExceeded(limits, 'statementTime', 'A statement took too long');
      if (blame !== 'input') throw thrown;
      const message = 'The database cannot use a value or pattern in the arguments.';
      throw new RequestError('BAD_USER_INPUT', message, [{ path: [], message }]);
    } finally {
      if (!quiet) {
        const duration = performance.now() - startTime;
        engine.observers.tell('statement', {
          sql: statement.text,
          dialect: sequelize.getDialect(),
          startTime,
          duration,
          error,
          context,
        });
      }
    }
  }
}
