import type { FindOptions, Transaction } from 'sequelize';
import { defined } from '../../defined.js';
import type { RawRow } from '../../dialects/common/dialect.js';
import { notComparable } from '../../errors.js';
import { always, type Sql } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import type { Limits } from '../../limits.js';
import { andThen, type MaybePromise } from '../../maybe-promise.js';
import type { Column, Entity, Table } from '../../model/descriptions/description.js';
import { withheldBy } from '../../model/descriptions/withheld-columns.js';
import { explicitly, scopeOf, sequelizeOf } from '../../model/sequelize/internals.js';
import type { QueryOptions } from '../../model/sequelize/queries.js';
import { calledFor } from '../../observe-sequelize.js';
import { chooseRoute } from '../../sql/route.js';
import {
  type CustomOperators,
  type FieldWithRules,
  type JoinRestrictions,
  type Reader,
  Statement,
  type TypeFinder,
} from '../../sql/statement.js';
import { Access } from '../access/access.js';
import { combineQueryOptions, type FindSettings, findSettingsOf } from '../access/find-settings.js';
import {
  joinConditionsOf,
  type RowViewer,
  rowsWhere,
  type Visibility,
  visibilityOf,
} from '../access/visible-rows.js';
import type { Engine } from '../engine.js';
import { rowSizeOf } from './answer-size.js';
import { hostTransaction } from './host-transaction.js';
import { controlOf, type OperationControl } from './operation-control.js';
import { ResponseState } from './response-state.js';
import { type Dispatch, sendStatement, tenantOf } from './send-statement.js';

export interface RequestOptions {
  readonly context: unknown;
  readonly variables: Readonly<Record<string, unknown>>;
  /** Read from the primary, as whatever follows a write must. */
  readonly primary: boolean;
  /** In place of the context's. */
  readonly control?: OperationControl | undefined;
}

/** A write's transaction, and the request that began it. */
interface Outer {
  readonly request: Request;
  readonly transaction: Transaction;
  readonly table: Table;
}

const catalogue = {
  findIndex: new WeakMap<Column, boolean>(),
  findPrimaryKey: new WeakMap<Column, boolean>(),
  findOrdinal: new WeakMap<Column, boolean>(),
  findNonText: new WeakMap<Column, boolean>(),
  findDayOnly: new WeakMap<Column, boolean>(),
  findPadded: new WeakMap<Column, boolean>(),
  findUnpadded: new WeakMap<Column, boolean>(),
  findZoneless: new WeakMap<Column, boolean>(),
};

/** By the names of the columns. */
const keyIndexes = new WeakMap<Table, Map<string, boolean>>();

/** One execution of an operation: who asks, what they may see, and how their statements run. */
export class Request implements Reader, RowViewer {
  readonly engine: Engine;
  readonly context: unknown;
  readonly variables: RequestOptions['variables'];
  readonly limits: Limits;
  readonly operators: CustomOperators;
  readonly access: Access;
  readonly responseState: ResponseState;
  readonly #primary: boolean;
  /** Not shared with a transaction's request, since hooks must see the transaction that a find runs in. */
  readonly #settings = new Map<Table, Promise<FindSettings>>();
  readonly #visibility = new Map<Table, MaybePromise<Visibility>>();
  readonly #namedScopes: Map<Table, Promise<(FindOptions | undefined)[]>>;
  readonly #outer: Outer | undefined;

  constructor(engine: Engine, options: RequestOptions, outer?: Outer) {
    this.engine = engine;
    this.context = options.context;
    this.variables = options.variables;
    this.limits = engine.limits;
    this.operators = engine.operators;
    this.access = outer?.request.access ?? new Access(engine, options.context);
    this.responseState =
      outer?.request.responseState ??
      new ResponseState(engine.limits, options.control ?? controlOf(options.context));
    this.#primary = options.primary;
    this.#namedScopes = outer ? outer.request.#namedScopes : new Map();
    this.#outer = outer;
  }

  /** The same request, reading inside a write's transaction on a table's database. */
  within(transaction: Transaction, table: Table): Request {
    const options = { context: this.context, variables: this.variables, primary: true };
    return new Request(this.engine, options, { request: this, transaction, table });
  }

  /** The transaction that a table is read in: a write's own, then one that scopes or hooks chose, then the host's. */
  transactionOn({ model }: Table, chosen: QueryOptions = {}): Transaction | undefined {
    const outer = this.#outer;
    if (outer && sequelizeOf(outer.table.model) === sequelizeOf(model)) return outer.transaction;
    if (chosen.transaction === undefined) return hostTransaction(this.engine, this.context, model);
    return (chosen.transaction as Transaction | null) ?? undefined;
  }

  #withOwnOptions(table: Table, chosen: QueryOptions) {
    const transaction = this.transactionOn(table, chosen);
    const own = { transaction, context: this.context };
    // This runs for each statement, and on Node 20 a spread that gains properties is many times slower.
    return Object.assign({}, chosen, this.#primary ? { useMaster: true } : undefined, own);
  }

  /** What any call of a model's method takes, so that it reaches the same tenant and hooks see the context. */
  async callOptions(table: Table): Promise<QueryOptions & { readonly transaction: Transaction | null }> {
    const { queryOptions } = await this.visibility(table);
    const options = this.#withOwnOptions(table, queryOptions);
    return {
      ...options,
      transaction: explicitly(sequelizeOf(table.model), options.transaction),
      [calledFor]: this,
    };
  }

  namedScopes(table: Table): Promise<(FindOptions | undefined)[]> {
    return getOrCreate(this.#namedScopes, table, async () => {
      const names = [await table.options.scopes?.(this.context)].flat();
      // Sequelize would take what is no scope at all as leave to see everything.
      return names.map((name) => (name ? scopeOf(table.model.scope(name)) : undefined));
    });
  }

  settingsOf(table: Table): Promise<FindSettings> {
    return getOrCreate(this.#settings, table, () => findSettingsOf(this, table));
  }

  visibility(table: Table): MaybePromise<Visibility> {
    return getOrCreate(this.#visibility, table, () => {
      const visibility = this.engine.authDirectives.has(table.name)
        ? this.access.require(table.name).then(() => visibilityOf(this, table))
        : visibilityOf(this, table);
      // Whoever asks later need not wait.
      return andThen(visibility, (known) => {
        this.#visibility.set(table, known);
        return known;
      });
    });
  }

  rows(table: Table, restrictions?: JoinRestrictions): MaybePromise<Sql> {
    return andThen(this.visibility(table), ({ conditions, live }) => {
      const isRestricted = restrictions?.scopes.length || restrictions?.fieldRules.length;
      return andThen(isRestricted ? joinConditionsOf(this, table, restrictions) : [], (extra) =>
        rowsWhere(table, [...conditions, ...live, ...extra]),
      );
    });
  }

  async defaultOrder(table: Table): Promise<FindOptions['order']> {
    return (await this.visibility(table)).find.order;
  }

  async isWithheld(table: Table, column: Column): Promise<boolean> {
    return withheldBy(table, (await this.visibility(table)).find)(column);
  }

  async assertComparable(entity: Entity, field: FieldWithRules & { readonly column?: Column | undefined }) {
    const [table, coordinate] = [defined(entity.table), `${entity.name}.${field.name}`];
    if (this.engine.authDirectives.size > 0) await this.access.require(coordinate);
    for (const fieldRule of field.fieldRules)
      if ((await this.access.condition(table, fieldRule)) !== always) throw notComparable(coordinate);
    if (field.column && (await this.isWithheld(table, field.column))) throw notComparable(coordinate);
  }

  async #isInCatalogue(finder: keyof typeof catalogue, table: Table, column: Column): Promise<boolean> {
    const known = catalogue[finder].get(column);
    if (known !== undefined) return known;
    const statement = new Statement(this, table);
    const question = statement.dialect[finder]?.(table, column);
    const isIndexed = question !== undefined && (await this.inspect(statement, question)).length > 0;
    catalogue[finder].set(column, isIndexed);
    return isIndexed;
  }

  isIndexed(table: Table, column: Column): Promise<boolean> {
    return this.#isInCatalogue('findIndex', table, column);
  }

  hasPrimaryKey(table: Table): Promise<boolean> {
    return this.#isInCatalogue('findPrimaryKey', table, defined(table.identity[0]));
  }

  /** Whether a column that the model takes for text is sorted by the position of its values. */
  isOrdinal(table: Table, column: Column): Promise<boolean> {
    return this.#isInCatalogue('findOrdinal', table, column);
  }

  /** Whether a column that the model takes for text has another type, which refuses some texts. */
  isNonText(table: Table, column: Column): Promise<boolean> {
    return this.#isInCatalogue('findNonText', table, column);
  }

  isDayOnly(table: Table, column: Column): Promise<boolean> {
    return this.#isInCatalogue('findDayOnly', table, column);
  }

  isOfType(finder: TypeFinder, table: Table, column: Column): Promise<boolean> {
    return this.#isInCatalogue(finder, table, column);
  }

  async hasKeyIndex(table: Table, columns: readonly Column[]): Promise<boolean> {
    const known = getOrCreate(keyIndexes, table, () => new Map<string, boolean>());
    const names = JSON.stringify(columns.map(({ name }) => name));
    if (!known.has(names)) {
      const statement = new Statement(this, table);
      const question = statement.dialect.findKeyIndex?.(table, columns);
      known.set(names, question !== undefined && (await this.inspect(statement, question)).length > 0);
    }
    return known.get(names) === true;
  }

  /** How a statement is to be sent: with the options of all the tables that it reads, by the route they allow. */
  dispatchOf({ table, tables }: Statement): MaybePromise<Dispatch> {
    return andThen(this.visibility(table), ({ queryOptions, findAllOptions }) => {
      let combined: MaybePromise<QueryOptions> = queryOptions;
      for (const other of tables) {
        if (other === table) continue;
        combined = andThen(combined, (own) =>
          andThen(this.visibility(other), (theirs) =>
            combineQueryOptions(table, own, other, theirs.queryOptions),
          ),
        );
      }
      return andThen(combined, (chosen) => {
        const own = this.#withOwnOptions(table, chosen);
        const route = chooseRoute(sequelizeOf(table.model), chosen, own.transaction);
        return { route, queryOptions: Object.assign({}, findAllOptions, own, { model: table.model }) };
      });
    });
  }

  async run(statement: Statement, select: Sql): Promise<RawRow[]> {
    return await andThen(this.dispatchOf(statement), (dispatch) => this.send(statement, select, dispatch));
  }

  protected send(statement: Statement, select: Sql, dispatch: Dispatch): Promise<RawRow[]> {
    const { cached } = this.engine;
    const tenant =
      statement.table.options.cache && !this.#primary && tenantOf(this.engine, statement, dispatch);
    if (!cached || !tenant) return sendStatement(this, statement, select, dispatch);
    const onPrimary = { ...dispatch, queryOptions: { ...dispatch.queryOptions, useMaster: true } };
    return cached(
      statement,
      select,
      tenant,
      (primary) => sendStatement(this, statement, select, primary ? onPrimary : dispatch),
      this.counterOf(statement),
    );
  }

  /** Counts a copy of a statement's rows as if it had come from the database. */
  protected counterOf({ width, forInstances }: Statement): (bytes: number, rows: number) => void {
    return this.responseState.supervisionOf(rowSizeOf(width, forInstances)).countReceived;
  }

  /** Asks the database about itself, in this request's session. It is neither logged, observed nor cached. */
  async inspect(statement: Statement, select: Sql): Promise<RawRow[]> {
    return sendStatement(this, statement, select, { ...(await this.dispatchOf(statement)), quiet: true });
  }
}
