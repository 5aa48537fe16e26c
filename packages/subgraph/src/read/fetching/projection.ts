import type { RawRow } from '../../dialects/common/dialect.js';
import { always, join, never, raw, render, type Sql, sql } from '../../fragment.js';
import type { MaybePromise } from '../../maybe-promise.js';
import type { Column, Needs, Relation, Table, ValueKind } from '../../model/descriptions/description.js';
import type { Rule } from '../../model/options/entity-options.js';
import { onSameRow } from '../../sql/sort-keys.js';
import { main, numbered, type Statement } from '../../sql/statement.js';
import type { Access } from '../access/access.js';

type Decoder = readonly [cell: number, decode: (cell: unknown) => unknown];

const largeKinds: readonly ValueKind[] = ['json', 'geometry', 'binary'];

/** A to-one relation that a selection follows, and that the same statement may read. */
export interface JoinableRelation {
  readonly relation: Relation;
  /** The cell of the foreign key. */
  readonly cell: number;
  /** What is selected of the related row, its key included. */
  projection(): Projection;
}

/** Which cell of a row holds what. It grows while a selection is planned, and is fixed from its first read. */
export class Projection {
  readonly table: Table | undefined;
  /** A column's value, or whether a field rule lets the caller read that row. */
  readonly cells: (Column | Rule)[] = [];
  readonly joinable: JoinableRelation[] = [];
  /** Some field is read from a model instance. */
  instance = false;
  #selectList: Sql | undefined;
  #decoders: Decoder[] = [];
  #wide: boolean | undefined;
  #whole: Projection | undefined;
  /** For the columns that we select in a form of our own: a further cell, which has them as `findAll` does. */
  #plainCells = new Map<Column, number>();

  constructor(table: Table | undefined) {
    this.table = table;
  }

  /** The cell of a column or a rule, which is added if need be. */
  add(cell: Column | Rule): number {
    return this.cellOf(cell) ?? this.cells.push(cell) - 1;
  }

  cellOf(cell: Column | Rule): number | undefined {
    const index = this.cells.indexOf(cell);
    return index < 0 ? undefined : index;
  }

  need({ columns, instance }: Needs): void {
    this.instance ||= instance;
    for (const column of columns === 'all' ? (this.table?.selected ?? []) : columns) this.add(column);
  }

  /** The same cells, followed by all the others that `findAll` would load. */
  whole(): Projection {
    if (!this.#whole) {
      this.#whole = new Projection(this.table);
      this.#whole.cells.push(...this.cells);
      this.#whole.need({ columns: 'all', instance: true });
      for (const column of this.table?.identity ?? []) this.#whole.add(column);
    }
    return this.#whole;
  }

  /** Each stored column, with its cell. */
  columns(): [Column, number][] {
    return this.cells.flatMap((cell, index) =>
      typeof cell === 'function' || cell.expression ? [] : [[cell, index]],
    );
  }

  /** Each stored column, with the cell that an instance takes it from and whether that is one of ours. */
  instanceColumns(): [Column, cell: number, isDecoded: boolean][] {
    return this.columns().map(([column, cell]) => {
      const plain = this.#plainCells.get(column);
      return [column, plain ?? cell, plain === undefined];
    });
  }

  /** How many cells the select list has, once it has been made: SQL cannot select nothing. */
  get width(): number {
    return Math.max(1, this.cells.length + this.#plainCells.size);
  }

  /** Whether some cell may hold a large value. */
  get wide(): boolean {
    this.#wide ??= this.cells.some(
      (cell) => typeof cell !== 'function' && largeKinds.includes(cell.type.kind),
    );
    return this.#wide;
  }

  selectList(statement: Statement, access: Access, alias = main): MaybePromise<Sql> {
    statement.forInstances = this.instance;
    statement.width = this.width;
    return this.#selectList ?? this.#makeSelectList(statement, access, alias);
  }

  async #makeSelectList(statement: Statement, access: Access, alias: string): Promise<Sql> {
    const { dialect } = statement;
    const table = this.table ?? statement.table;
    const decoders: Decoder[] = [];
    const list: Sql[] = [];
    const plain = new Map<Column, Sql>();
    for (const [index, cell] of this.cells.entries()) {
      if (typeof cell === 'function') {
        const condition = await access.condition(table, cell);
        const constant = condition === always || condition === never;
        const allowed = sql`CASE WHEN ${condition} THEN 1 ELSE 0 END`;
        list.push(constant ? allowed : onSameRow(statement, table, alias, allowed));
        continue;
      }
      const value = statement.column(table, alias, cell);
      const selectExpression = dialect.read(cell.type, value);
      // A timestamp in a key must keep its microseconds, or the instance would stand for another row.
      const isOurs = (selectExpression.sql !== value || selectExpression.decode) && !cell.type.precise;
      if (isOurs && this.instance && !cell.expression && dialect.driver.parsesValues) plain.set(cell, value);
      list.push(selectExpression.sql);
      if (selectExpression.decode) decoders.push([index, selectExpression.decode]);
    }
    this.#decoders = decoders;
    this.#plainCells = new Map([...plain].map(([column, value]) => [column, list.push(value) - 1]));
    const selectList = join(numbered(statement, list.length > 0 ? list : [raw('1')]));
    // Only plain columns are the same for every caller.
    if (this.columns().length === this.cells.length) this.#selectList = raw(render(selectList, String).text);
    return selectList;
  }

  decode(rows: readonly RawRow[]): void {
    for (const [cell, decode] of this.#decoders) {
      for (const row of rows) if (row[cell] !== null) row[cell] = decode(row[cell]);
    }
  }
}
