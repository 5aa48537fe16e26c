import type { Rendered } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import type { RawRow } from '../common/dialect.js';

type Parser = (text: unknown) => unknown;
type QueryClass = new (text: string, values: unknown[], callback: (error: Error | null) => void) => object;

export interface ReadingClient {
  constructor: { Query: QueryClass };
  query(query: object | string, ...rest: unknown[]): void;
  getTypeParser(oid: number, format: string): Parser;
}

const int4 = 23;
const integerParsers = new WeakMap<Parser, Parser>();

/** Most cells are keys, and Sequelize's parser for them costs as much as receiving them. An application's own stays. */
function parserOf(client: ReadingClient, oid: number, format: string): Parser {
  const parser = client.getTypeParser(oid, format);
  if (oid !== int4 || format !== 'text') return parser;
  const isUsual = () => [-(2 ** 31), 0, 2 ** 31 - 1].every((number) => parser(String(number)) === number);
  return getOrCreate(integerParsers, parser, () => (isUsual() ? Number : parser));
}

/**
 * A query that parses the cells of each row where they are. `pg`'s own would copy every row, and build an object
 * of the columns' names for every statement. These handlers are the ones that pg-cursor is built on.
 */
const extend = (Query: QueryClass) =>
  class RowQuery extends Query {
    name: string | undefined;
    client: ReadingClient | undefined;
    readonly cells: RawRow[] = [];
    /** What a parser threw. Thrown from a handler, it would end the process. */
    failure: unknown;
    #parsers: (Parser | undefined)[] = [];

    handleRowDescription({ fields }: { fields: { dataTypeID: number; format: string }[] }): void {
      this.#parsers = fields.map(
        ({ dataTypeID, format }) => this.client && parserOf(this.client, dataTypeID, format),
      );
    }

    handleDataRow({ fields }: { fields: unknown[] }): void {
      try {
        for (let cell = 0; cell < fields.length; cell++)
          if (fields[cell] !== null) fields[cell] = this.#parsers[cell]?.(fields[cell]);
        this.cells.push(fields);
      } catch (error) {
        this.failure ??= error;
      }
    }

    handleCommandComplete(): void {}
  };

const classes = new WeakMap<QueryClass, ReturnType<typeof extend>>();

/** Sends a statement and gives its rows. With a `name`, it stays prepared. */
export function readRows(
  client: ReadingClient,
  { text, values }: Rendered,
  name?: string,
): Promise<RawRow[]> {
  const { Query } = client.constructor;
  const RowQuery = getOrCreate(classes, Query, () => extend(Query));
  return new Promise((resolve, reject) => {
    const query = new RowQuery(text, values, (error) => {
      const failure = query.failure ?? error;
      if (failure) reject(failure);
      else resolve(query.cells);
    });
    query.name = name;
    query.client = client;
    client.query(query);
  });
}
