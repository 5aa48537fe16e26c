import type { Sql } from '../../fragment.js';
import type { Table } from '../../model/descriptions/description.js';

/** What differs between databases in writing many rows with one statement. */
export interface BatchDialect {
  /**
   * Selects what the catalogue says of a table now, as rows of four texts. The first says what the others are.
   *
   * | `table` | An id for the table | `1` if a read of it depends on no other table | `1` if a write sets off no code |
   * | `unique` | The index | A column, unless it is an expression | Its expressions and condition, or `*` for any |
   * | `refers` | The id of the other table | A column | The other's column, if that alone is referred to and checked |
   * | `default` | A column that has one | Its default as SQL, where an insert cannot say `DEFAULT` | |
   * | `step` | How far apart the keys are that one insert generates, if that is certain | | |
   * | `reuses` | Present if a deleted row's generated key may be given to another | | |
   * | `bytes` | The size of the largest statement | | |
   * | `type` | A column | The type to which a text may be cast, to be read as a parameter for it would | |
   */
  facts(table: Table): Sql;
  /** A cheaper question: selects one text, which is the same as before only if the facts are. */
  factsVersion?(table: Table): Sql;
  /** A select of rows that are bound as one list for each column, which is faster to parse than `VALUES`. */
  rowsFromLists?(columns: readonly { readonly type: string; readonly values: readonly unknown[] }[]): Sql;
  /**
   * Selects at least the foreign keys through which a change to a table can spread, as rows of five texts: the
   * ids of the referring and the referred table, the referred column, what a deletion does to the referring rows
   * (`delete`, `clear` or `refuse`), and `1` if that sets off no code.
   */
  foreignKeys(table: Table): Sql;
  /** Whether a transaction goes on after one of its reads has failed. */
  readonly outlivesErrors: boolean;
  /** Whether an insert may give `DEFAULT` as a value. */
  readonly hasDefaultKeyword: boolean;
  /** Which of its generated keys an insert tells of, where it does not return its rows. */
  readonly reportedKey?: 'first' | 'last';
  /** Whether the parameters in a `CASE` need the column beside them, to be given its type. */
  readonly infersTypes: boolean;
  readonly mostParameters: number;
  /** What Sequelize is to send a statement on whose text will hardly be seen again. */
  forOneUse?(connection: object): object;
}
