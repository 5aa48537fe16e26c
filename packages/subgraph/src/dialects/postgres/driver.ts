import { createHash } from 'node:crypto';
import { type BoundStatement, inline, type Rendered, render, type Sql } from '../../fragment.js';
import type { Table } from '../../model/descriptions/description.js';
import { quotedTable } from '../../model/sequelize/internals.js';
import { propertyOf } from '../../narrow.js';
import type { Dialect, Driver } from '../common/dialect.js';
import { type Framing, meterSocket } from '../common/meter-socket.js';
import { PreparedSet } from '../common/prepared-set.js';
import { withMethod } from '../common/stand-in.js';
import { type CancellableClient, cancel } from './cancel.js';
import { meterNative } from './meter-native.js';
import { type ReadingClient, readRows } from './read-rows.js';

/** The parts of `pg` that are used here. */
type Client = CancellableClient & ReadingClient;

/** A statement that is kept prepared. */
interface Prepared {
  readonly name: string;
  readonly text: string;
  /** Values for the parameters that only hold the columns' types. */
  readonly nulls: readonly null[];
}

const codeOf = (error: unknown) => String(propertyOf(error, 'code'));

/** A type, and then a length that includes itself. */
const framing: Framing = {
  headerSize: 5,
  bodySize: (bytes, at) => Math.max(0, bytes.readUInt32BE(at + 1) - 4),
};

/**
 * PostgreSQL analyses a prepared statement again when a table or the search path changes, but keeps the
 * types that it first gave the parameters. After a change from text to citext, say, `email = $1` would
 * still compare case. Arrays compare only with arrays of the very same type, so these clauses, which
 * never run, make the statement fail once a column that it may compare has another type.
 */
function pinColumnTypes(quote: Dialect['quote'], { text, values }: Rendered, tables: Iterable<Table>) {
  const afterSelectList =
    values.length > 0 ? text.slice(Math.min(text.indexOf('$1'), text.indexOf(' FROM '))) : '';
  const nulls: null[] = [];
  const clauses = [...tables].flatMap(({ model, columns }, index) => {
    const tests = [...columns.values()]
      .map(({ name }) => quote(name))
      .filter((name) => afterSelectList.includes(name))
      .map((name) => `ARRAY[${name}] = $${values.length + nulls.push(null)}`);
    return tests.length > 0
      ? `seqfed_types_${index} AS (SELECT ${tests.join(', ')} FROM ${quotedTable(model)})`
      : [];
  });
  return { text: clauses.length > 0 ? `WITH ${clauses.join(', ')} ${text}` : text, nulls };
}

/** A value as `pg` would send it for a parameter. */
function textOf(value: unknown): string {
  if (ArrayBuffer.isView(value))
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')}`;
  if (value instanceof Date) return value.toISOString();
  if (!Array.isArray(value)) return typeof value === 'object' ? JSON.stringify(value) : String(value);
  const elements = value.map((each) => {
    if (each === null || each === undefined) return 'NULL';
    return Array.isArray(each) ? textOf(each) : `"${textOf(each).replace(/["\\]/g, '\\$&')}"`;
  });
  return `{${elements.join(',')}}`;
}

/** Like a parameter, it has no type of its own. It reads the same whatever `standard_conforming_strings` is. */
export function literal(value: unknown): string {
  if (value === null || value === undefined) return 'NULL';
  const text = textOf(value).replaceAll("'", "''");
  if (!text.includes('\\') && !text.includes('\0')) return `'${text}'`;
  return ` E'${text.replaceAll('\\', '\\\\').replaceAll('\0', '\\x00')}'`;
}

/** A statement that is not prepared takes the server a third longer with parameters. Integers need no escaping. */
function withoutParameters(select: Sql): string | undefined {
  const { text, values } = render(select, (_, value) => (isWhole(value) ? `'${value}'` : ''));
  return values.every(isWhole) ? text : undefined;
}

const isWhole = (value: unknown) => typeof value === 'bigint' || Number.isSafeInteger(value);

/**
 * A search path, or a hook, may put another statement beside ours. PostgreSQL binds nothing then, so the
 * values go as literals, as they do under `findAll`. Both stay in one message, which a pooler cannot split.
 */
function forSequelize(client: Client, { text, fragment }: BoundStatement): object {
  return withMethod(client, 'query', (sent: string, ...rest: unknown[]) => {
    const [before, after, ...others] = sent.split(text.trim());
    const isAlone = after === undefined || others.length > 0 || !/;\s*\S/.test(`${before}x${after}`);
    if (isAlone) return client.query(sent, ...rest);
    return client.query(before + inline(fragment, literal) + after, rest.at(-1));
  });
}

/** No such statement, or one of that name already: a pooler has put another session behind the connection. */
const sessionChanged = ['26000', '42P05'];

/** Unsupported features, bad values, bad references and internal errors: all that an outdated statement causes. */
const mayBeOutdated = (error: unknown) => /^(0A|22|26|42|XX)...$/.test(codeOf(error));

export function postgresDriver(quote: Dialect['quote']): Driver<Client> {
  const kept = new PreparedSet<Prepared>(500);
  let isPooled = false;

  async function forget(client: Client, { name }: Prepared): Promise<void> {
    if (!client.connection?.parsedStatements[name]) return;
    delete client.connection.parsedStatements[name];
    await readRows(client, { text: `DEALLOCATE "${name}"`, values: [] }).catch(() => {});
  }

  return {
    module: ['pg', 'Client'],
    options: {
      direct: [
        ...[
          'ssl',
          'keepAlive',
          'connectionTimeoutMillis',
          'application_name',
          'clientMinMessages',
          'options',
        ],
        ...['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'],
        // Sequelize copies these from a URL, and makes no use of them here.
        ...['user', 'password', 'host', 'port', 'database', 'sslmode', 'sslcert', 'sslkey', 'sslrootcert'],
      ],
      sequelize: ['prependSearchPath', 'query_timeout', 'client_encoding', 'binary'],
    },
    parsesValues: true,
    placeholder: (position) => `$${position}`,
    cancel,
    meter: (connection, listener, run, capacity) =>
      connection.native
        ? run(meterNative(connection, listener, capacity))
        : meterSocket(connection.connection?.stream, framing, listener, () => run(connection)),
    withoutParameters,
    forSequelize,
    run(client, statement, { prepare, tables }) {
      const toPrepared = (): Prepared => {
        const { text, nulls } = pinColumnTypes(quote, statement, tables);
        // A name that follows from the text cannot mean another statement on the far side of a pooler.
        return { name: `seqfed_${createHash('sha1').update(text).digest('base64url')}`, text, nulls };
      };
      const prepared = prepare && !isPooled ? kept.get(statement.text, toPrepared) : undefined;
      if (!prepared) return readRows(client, statement);
      const { name, text, nulls } = prepared;
      return readRows(client, { text, values: [...statement.values, ...nulls] }, name).catch(
        async (error) => {
          if (!mayBeOutdated(error)) throw error;
          isPooled ||= sessionChanged.includes(codeOf(error));
          await forget(client, prepared);
          // The direct route is never in a transaction, so the failure has aborted none.
          return readRows(client, statement);
        },
      );
    },
    isWorthResending: () => false,
    classifyError(error) {
      if (codeOf(error) === '57014') return 'time';
      // PostGIS reports a shape that it cannot work with as an internal error.
      const isShape = codeOf(error) === 'XX000' && /^lwgeom_pg/.test(String(propertyOf(error, 'file')));
      return isShape || codeOf(error).startsWith('22') ? 'input' : undefined;
    },
  };
}
