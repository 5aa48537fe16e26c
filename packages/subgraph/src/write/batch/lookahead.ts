import type { Model } from 'sequelize';
import { defined } from '../../defined.js';
import { dialectOf } from '../../dialects/registry.js';
import { join, type Sql, sql } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import { andThen, type MaybePromise } from '../../maybe-promise.js';
import {
  type Column,
  fieldRulesOn,
  type JoinStep,
  type Table,
} from '../../model/descriptions/description.js';
import { storedFormsOf, toStored } from '../../model/descriptions/stored-values.js';
import { sequelizeOf } from '../../model/sequelize/internals.js';
import { joinConditionsOf } from '../../read/access/visible-rows.js';
import { hydrationOf } from '../../read/fetching/loaded-rows.js';
import { Projection } from '../../read/fetching/projection.js';
import type { Request } from '../../read/request/request.js';
import { numbered } from '../../sql/statement.js';
import { findRows, type RowSearch, TableStatement } from '../find-rows.js';
import type { Foresight } from './foresee.js';
import type { FoundRows } from './found-rows.js';
import type { Catalogue } from './may-batch.js';
import {
  isExact,
  isKeyKind,
  type KeyText,
  keyText,
  keyTextOf,
  known,
  nameOf,
  PendingKey,
  sameForm,
  textOf,
} from './queued-write.js';
import { isSelfContained } from './self-contained.js';
import { attempt } from './send-batch.js';
import type { TableFacts } from './table-facts.js';
import type { WriteQueue } from './write-queue.js';

/** A search by key that may be answered from rows which were read together. */
export interface KeySearch extends Pick<RowSearch, 'lock' | 'withDeleted'> {
  readonly by: NonNullable<RowSearch['by']>;
  /** For each part of the key, the column of other rows that it comes from. Without this it is in the arguments. */
  readonly sources?: readonly Column[];
  /** A further condition, which reads nothing but the visible rows at the end of a step. */
  readonly leadingTo?: { readonly step: JoinStep; readonly where: NonNullable<RowSearch['where']> };
}

/** The rows of many keys, as they were before the writes that are queued now. */
interface Loaded {
  readonly candidates: readonly ReadonlySet<unknown>[];
  readonly rows: ReadonlyMap<KeyText, Model[]>;
  readonly facts: TableFacts;
  /** The database lets no two rows have the same key. */
  readonly isUnique: boolean;
}

/** The rows that met some conditions. */
interface Matches {
  readonly ids: ReadonlySet<KeyText>;
  readonly facts: TableFacts;
}

/** One kind of question, with the answers that are at hand. */
interface Question<Answers> {
  generation: number;
  answers: Answers | undefined;
  loads: number;
  uses: number;
}

/** What some queued writes store in some columns. It grows with the queue. */
interface Written {
  generation: number;
  count: number;
  readonly keys: Set<KeyText>;
  /** One of them leaves a column to its default. */
  isOpen: boolean;
}

const mostKeys = 5000;

/**
 * Asks the database once what a mutation would ask for each row. The answers are those from before the queued
 * writes, so one is given only if none of those could change it. Undefined means that the database must be asked.
 */
export class Lookahead {
  readonly #request: Request;
  readonly #queue: WriteQueue;
  readonly #catalogue: Catalogue;
  readonly #foresight: Foresight;
  readonly #found: FoundRows;
  readonly #searches = new Map<string, Question<Loaded>>();
  readonly #checks = new Map<string, Question<Matches>>();
  readonly #written = new Map<string, Written>();
  readonly #names = new Map<unknown, number>();
  readonly #texts = new Map<Sql, string>();
  readonly #generations = new Map<Model, number>();

  constructor(
    request: Request,
    queue: WriteQueue,
    catalogue: Catalogue,
    foresight: Foresight,
    found: FoundRows,
  ) {
    this.#request = request;
    this.#queue = queue;
    this.#catalogue = catalogue;
    this.#foresight = foresight;
    this.#found = found;
  }

  #nameOf(...things: readonly unknown[]): string {
    let name = '';
    for (const thing of things) {
      if (!this.#names.has(thing)) this.#names.set(thing, this.#names.size);
      name += `${this.#names.get(thing)} `;
    }
    return name;
  }

  /** The answers to a question. Where something keeps putting them out of date, it stops loading them anew. */
  #answers<Answers>(
    all: Map<string, Question<Answers>>,
    name: string,
    load: () => Promise<Answers | undefined>,
  ): MaybePromise<Answers | undefined> {
    const question = getOrCreate(
      all,
      name,
      (): Question<Answers> => ({ generation: -1, answers: undefined, loads: 0, uses: 0 }),
    );
    if (question.generation === this.#queue.generation) {
      if (question.answers) question.uses++;
      return question.answers;
    }
    if (question.loads >= 2 + question.uses / 100) return undefined;
    question.loads++;
    question.generation = this.#queue.generation;
    return load().then((answers) => {
      question.answers = answers;
      return question.generation === this.#queue.generation ? answers : undefined;
    });
  }

  /** Whether a row's being visible depends on nothing but that row. */
  async #isSelfContained(table: Table, to: readonly Column[], scopes: JoinStep['scopes']): Promise<boolean> {
    const { conditions, live } = await this.#request.visibility(table);
    const joined = await joinConditionsOf(this.#request, table, {
      scopes,
      fieldRules: fieldRulesOn(table, to),
    });
    return (
      [...conditions, ...live, ...joined].every(isSelfContained) &&
      (await this.#catalogue.facts(table)).isPlain
    );
  }

  #candidatesOf(table: Table, { by: { to, key }, sources, lock = false }: KeySearch) {
    const { holds } = dialectOf(sequelizeOf(table.model));
    return to.map((column, at) => {
      const source = sources?.[at];
      // The first part is that of the rows that are being written, whose children are not to be locked for nothing.
      const others = source ? this.#found.valuesOf(source, at === 0) : this.#foresight.keysFor(column, lock);
      const values = [key[at], ...others].map((value) => toStored(column.type, value ?? undefined));
      return [...new Set(values)].filter((value) => value !== undefined && holds(column.type, value));
    });
  }

  async #load(table: Table, search: KeySearch): Promise<Loaded | undefined> {
    const request = this.#request;
    const { by, leadingTo, lock = false, withDeleted = false } = search;
    const { to, scopes = [], revealed = to } = by;
    const values = this.#candidatesOf(table, search);
    if (values.every(({ length }) => length < 2) || values.flat().length > mostKeys) return undefined;
    if (await new TableStatement(request, table).isPadded(by)) return undefined;
    // A hook that runs for one row could tell that the next is locked already.
    if (lock && !(await this.#catalogue.allows(table, 'update'))) return undefined;
    // Hooks would see the rows together, and some too early.
    if (hydrationOf(new Projection(table), table, (await request.visibility(table)).find) !== 'rows')
      return undefined;
    if (
      (await request.visibility(table)).find.include ||
      !(await this.#isSelfContained(table, revealed, scopes))
    )
      return undefined;
    const step = leadingTo?.step;
    if (step && !(await this.#isSelfContained(step.table, step.to, step.scopes))) return undefined;

    const where = async (statement: TableStatement) => [
      ...to.map((column, at) => {
        const forms = defined(values[at]).flatMap((value) => storedFormsOf(column.type, value));
        return statement.dialect.isAnyOf(column.type, statement.own(column), forms);
      }),
      ...(await joinConditionsOf(request, table, { scopes, fieldRules: fieldRulesOn(table, revealed) })),
      ...((await leadingTo?.where(statement)) ?? []),
    ];
    const limit = Math.min(request.limits.writeRows, mostKeys) + 1;
    let all: Model[] = [];
    const read = async () => {
      all = await findRows(request, table, { where, lock, withDeleted, limit });
    };
    const [options, facts] = [await request.callOptions(table), await this.#catalogue.facts(table)];
    // A column may refuse a text, which must fail no row but the one that has it.
    const isRead = await this.#queue.apart(() =>
      to.every(isExact) ? read().then(() => true) : attempt(table, options, read),
    );
    if (!isRead || all.length >= limit) return undefined;

    const candidates = to.map(
      (column, at) => new Set(defined(values[at]).map((value) => sameForm(column, value))),
    );
    const rows = new Map<KeyText, Model[]>();
    for (const row of all) {
      // A collation has matched it with a key that is spelt otherwise, and there is no telling which.
      if (!to.every((column, at) => candidates[at]?.has(sameForm(column, row.dataValues[column.attribute]))))
        return undefined;
      getOrCreate(rows, keyTextOf(row, to), () => []).push(row);
      this.#generations.set(row, this.#queue.generation);
    }
    this.#found.add(table, all, lock);
    const names = to.map(nameOf);
    const isUnique = facts.uniques.some(
      ({ kind, columns }) => kind === 'whole' && columns.every((each) => names.includes(each)),
    );
    return { candidates, rows, facts, isUnique };
  }

  #loaded(table: Table, search: KeySearch): MaybePromise<Loaded | undefined> {
    const { to, scopes = [] } = search.by;
    if (!to.every(isKeyKind)) return undefined;
    const name = this.#nameOf(
      table,
      Boolean(search.lock),
      Boolean(search.withDeleted),
      search.leadingTo?.step,
      search.sources?.[0],
      search.by.revealed?.length,
      ...to,
      ...scopes,
    );
    return this.#answers(this.#searches, name, () => this.#load(table, search));
  }

  /** The rows that had a key, unless one of them has been written since. */
  #stored(table: Table, { by: { to, key } }: KeySearch, loaded: Loaded | undefined): Model[] | undefined {
    if (!loaded || !to.every((column, at) => loaded.candidates[at]?.has(sameForm(column, key[at]))))
      return undefined;
    const rows = loaded.rows.get(keyText(to, key)) ?? [];
    return rows.some((row) => this.#found.isTaken(row) || this.#queue.changes(table, loaded.facts, row))
      ? undefined
      : rows;
  }

  /** The only visible row that has a key. That there is none is left for the database to say. */
  one(table: Table, search: KeySearch): MaybePromise<Model | undefined> {
    return andThen(this.#loaded(table, search), (loaded) => {
      const rows = this.#stored(table, search, loaded);
      if (!loaded || rows?.length !== 1) return undefined;
      const isOnly =
        loaded.isUnique ||
        (search.by.to.every(isExact) && this.#queue.writesTo(table, loaded.facts)?.length === 0);
      return isOnly ? rows[0] : undefined;
    });
  }

  /** Whether a queued write may give a row of a table this key. */
  #mayStore(table: Table, facts: TableFacts, to: readonly Column[], key: readonly unknown[]): boolean {
    const writes = this.#queue.writesTo(table, facts);
    if (!writes) return true;
    const { generation } = this.#queue;
    const name = this.#nameOf(...to);
    if (this.#written.get(name)?.generation !== generation)
      this.#written.set(name, { generation, count: 0, keys: new Set(), isOpen: false });
    const written = defined(this.#written.get(name));
    for (const { row } of writes.slice(written.count)) {
      written.keys.add(keyTextOf(row, to));
      written.isOpen ||= to.some(({ attribute }) => row.dataValues[attribute] === undefined);
    }
    written.count = writes.length;
    return written.isOpen || written.keys.has(keyText(to, key));
  }

  /** Whether the database sees to it that a column holds only the keys of rows that exist. */
  #isChecked({ foreignKeys }: TableFacts, column: Column): boolean {
    return foreignKeys.some((each) => each.column === nameOf(column) && each.key !== undefined);
  }

  /** All the visible rows that refer to some other rows, which are stored or queued. */
  async all(table: Table, search: KeySearch): Promise<Model[] | undefined> {
    const { to } = search.by;
    const key = search.by.key.map(known);
    if (!to.every(isKeyKind)) return undefined;
    await this.#request.visibility(table);
    const facts = await this.#catalogue.facts(table);
    // A foreign key compares text as the key that it refers to does, so two rows' keys are never taken for equal.
    const isTold = (column: Column, at: number) =>
      (isExact(column) && !(key[at] instanceof PendingKey)) || this.#isChecked(facts, column);
    if (!facts.isPlain || !to.every(isTold)) return undefined;
    const isNew = key.some((part) => part instanceof PendingKey);
    const { generation } = this.#queue;
    const stored = { ...search, by: { ...search.by, key } };
    const rows = isNew ? [] : this.#stored(table, stored, await this.#loaded(table, stored));
    const step = search.leadingTo?.step;
    if (
      rows &&
      step &&
      this.#queue.writesTo(step.table, await this.#catalogue.facts(step.table))?.length !== 0
    )
      return undefined;
    return generation !== this.#queue.generation || this.#mayStore(table, facts, to, key) ? undefined : rows;
  }

  /** Whether a row that `one` gave has a key in some columns. */
  async holds(
    table: Table,
    row: Model,
    to: readonly Column[],
    key: readonly unknown[],
  ): Promise<boolean | undefined> {
    if (!this.#generations.has(row) || !to.every(isKeyKind)) return undefined;
    const facts = await this.#catalogue.facts(table);
    if (this.#generations.get(row) !== this.#queue.generation) return undefined;
    if (this.#found.isTaken(row) || this.#queue.changes(table, facts, row)) return undefined;
    const differs = (column: Column, at: number) => {
      const [own, wanted] = [row.dataValues[column.attribute], sameForm(column, key[at])];
      if (own === null || wanted instanceof PendingKey) return own === null || this.#isChecked(facts, column);
      return isExact(column) && ![undefined, wanted].includes(sameForm(column, own));
    };
    if (to.some(differs)) return false;
    return keyTextOf(row, to) === keyText(to, key) || undefined;
  }

  async #loadMatches(table: Table, row: Model, conditions: readonly Sql[]): Promise<Matches | undefined> {
    const { identity, model } = table;
    const rows = [row, ...this.#found.waiting(table).filter((each) => each !== row)].slice(
      0,
      mostKeys / identity.length,
    );
    if (rows.length < 2 || !identity.every(isKeyKind) || !conditions.every(isSelfContained)) return undefined;
    const facts = await this.#catalogue.facts(table);
    if (!facts.isPlain) return undefined;
    const statement = new TableStatement(this.#request, table);
    const reads = identity.map((column) => statement.dialect.read(column.type, statement.own(column)));
    const cells = join(
      numbered(
        statement,
        reads.map((read) => read.sql),
      ),
    );
    const select = statement.select(cells, [statement.isAnyOf(rows), ...conditions]);
    const { lock } = dialectOf(sequelizeOf(model)).writes;
    const found = await this.#queue.apart(() => this.#request.run(statement, sql`${select}${lock}`));
    const keys = found.map((each) => reads.map(({ decode }, at) => (decode ? decode(each[at]) : each[at])));
    return { ids: new Set(keys.map((key) => keyText(identity, key))), facts };
  }

  /** Whether a locked row is known to meet some conditions. */
  meets(table: Table, row: Model, conditions: readonly Sql[]): MaybePromise<boolean> {
    const name = this.#nameOf(
      table,
      ...conditions.map((each) => getOrCreate(this.#texts, each, () => textOf(each))),
    );
    return andThen(
      this.#answers(this.#checks, name, () => this.#loadMatches(table, row, conditions)),
      (matches) =>
        matches?.ids.has(keyTextOf(row, table.identity)) === true &&
        !this.#queue.changes(table, matches.facts, row),
    );
  }
}
