import type { GraphQLSchema } from 'graphql';
import type { Sequelize, Transaction } from 'sequelize';
import type { RawRow } from '../dialects/common/dialect.js';
import type { ErrorMapper } from '../errors.js';
import type { Sql } from '../fragment.js';
import type { Limits } from '../limits.js';
import type { Entity, Family, Table } from '../model/descriptions/description.js';
import type { AuthDirective } from '../model/options/auth-directives.js';
import type { Observers } from '../observers.js';
import type { CustomOperators, Statement } from '../sql/statement.js';

/** Who is calling. `serve` puts it in `context.auth` once it has verified a token. */
export interface Identity {
  /** Who the caller is: a token's `sub`. */
  readonly subject?: string | undefined;
  /** What `@requiresScopes` is checked against. */
  readonly scopes: readonly string[];
  /** The token's whole payload. */
  readonly claims?: Readonly<Record<string, unknown>>;
}

/** How `@authenticated`, `@requiresScopes` and `@policy` are decided. */
export interface AuthorizationOptions<Context = unknown> {
  /** Default: `context.auth`. Undefined means an anonymous caller. */
  identity?(context: Context): Identity | undefined;
  /** For each name in a `@policy`, whether the caller meets it. */
  readonly policies?: Readonly<Record<string, (context: Context) => boolean | Promise<boolean>>>;
}

/** Gives the host's transaction for a request, if it has one on this database. */
export type TransactionSource<Context = unknown> = (
  context: Context,
  sequelize: Sequelize,
) => Transaction | null | undefined;

/** Answers a statement from the rows that the same tenant got earlier, or has `load` run it. */
export type CachedRead = (
  statement: Statement,
  select: Sql,
  tenant: unknown,
  load: (primary: boolean) => Promise<RawRow[]>,
  countCopy: (bytes: number, rows: number) => void,
) => Promise<RawRow[]>;

/** What all requests to one subgraph share. */
export interface Engine {
  readonly name: string;
  readonly schema: GraphQLSchema;
  /** By the name of each type that shows one: its own, and its subtypes'. */
  readonly entities: ReadonlyMap<string, Entity>;
  /** The generated fields of Query. */
  readonly roots: ReadonlyMap<string, { readonly entity: Entity; readonly family: Family }>;
  /** By `Type` and by `Type.field`. */
  readonly authDirectives: ReadonlyMap<string, readonly AuthDirective[]>;
  /** The `Type.field` of each resolver that a user wrote. */
  readonly handWritten: ReadonlySet<string>;
  /** Scalars and enums that give the same when serialised twice. */
  readonly idempotent: ReadonlySet<string>;
  readonly limits: Limits;
  readonly operators: CustomOperators;
  readonly authorization: AuthorizationOptions;
  readonly transaction: TransactionSource | undefined;
  readonly mapError: ErrorMapper | undefined;
  /** The Sequelize instances behind the entities. */
  readonly databases: readonly Sequelize[];
  /** For the link table of each many-to-many: one of the tables that it links. */
  readonly linkOwners: ReadonlyMap<Table, Table>;
  readonly preparedStatements: boolean;
  readonly observers: Observers;
  /** Takes the statements of entities that have `cache`. */
  readonly cached: CachedRead | undefined;
}

export type Arguments = Readonly<Record<string, unknown>>;
