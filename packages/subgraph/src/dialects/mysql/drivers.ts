import { type BoundStatement, inline, Sql } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import { propertyOf } from '../../narrow.js';
import type { Driver, RawRow, RunOptions } from '../common/dialect.js';
import { type Framing, meterSocket } from '../common/meter-socket.js';
import { PreparedSet } from '../common/prepared-set.js';
import { withMethod } from '../common/stand-in.js';
import { cancel, socketOf } from './cancel.js';

interface QueryCommand {
  readonly sql: string;
  readonly rowsAsArray?: true;
}

type RowsCallback = (error: (Error & { fatal?: boolean }) | null, rows: RawRow[]) => void;

interface Mysql2Connection {
  query(command: QueryCommand | string, ...rest: unknown[]): unknown;
  execute(command: QueryCommand | string, values: unknown[], callback: RowsCallback): unknown;
  unprepare(command: QueryCommand | string): void;
}

interface MariadbConnection {
  query(command: QueryCommand, values: unknown[]): Promise<RawRow[]>;
  execute(command: QueryCommand, values: unknown[]): Promise<RawRow[]>;
}

/** MariaDB reads the first comment and MySQL the second, and either driver may be talking to either. */
function timeLimited(text: string, milliseconds: number): string {
  if (!Number.isFinite(milliseconds)) return text;
  const mariadb = `/*M! SET STATEMENT max_statement_time = ${milliseconds / 1000} FOR */`;
  const mysql = `/*+ MAX_EXECUTION_TIME(${Math.ceil(milliseconds)}) */`;
  return `${mariadb} SELECT ${mysql}${text.slice('SELECT'.length)}`;
}

function withTimeLimit({ strings: [head = '', ...strings], values }: Sql, milliseconds: number): Sql {
  if (head !== '') return new Sql([timeLimited(head, milliseconds), ...strings], values);
  const [first, ...others] = values;
  return new Sql([head, ...strings], [withTimeLimit(first as Sql, milliseconds), ...others]);
}

const hex = (bytes: ArrayBufferView) =>
  `X'${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('hex')}'`;

/** Whether a backslash escapes depends on the server's mode, so text that holds one is written in hex. */
function literal(value: unknown): string {
  if (value === null || value === undefined) return 'NULL';
  if (typeof value === 'boolean' || typeof value === 'bigint') return ` ${value}`;
  if (typeof value === 'number' && Number.isFinite(value))
    return ` ${Number.isSafeInteger(value) ? value : value.toExponential()}`;
  if (ArrayBuffer.isView(value)) return ` ${hex(value)}`;
  const text = typeof value === 'object' ? JSON.stringify(value) : String(value);
  const isPlain = !text.includes('\\') && !text.includes('\0');
  return isPlain ? `'${text.replaceAll("'", "''")}'` : ` _utf8mb4 ${hex(Buffer.from(text))}`;
}

const timeouts = [1969, 3024];
const inputErrors = [
  // Text that the column's character set cannot hold.
  1267, 1270, 1271, 3854, 3988,
  // Too many values, or a number out of range.
  1390, 1690,
  // A malformed shape, or a longitude or latitude out of range.
  3616, 3617, 4048,
  // JSON that is invalid or nests too deeply.
  3140, 3141, 3157,
  // A malformed regular expression, as are 3685 to 3700.
  1139, 3887, 4007,
];
const isInputError = (code: number) => inputErrors.includes(code) || (code >= 3685 && code <= 3700);
/** The server has lost a prepared statement, has too many, or could not prepare one again after a migration. */
const preparingFailed = [1243, 1461, 1615];

/** Prepared statements answer in a binary form, which the drivers do not parse as they do `findAll`'s text. */
const isPrepared = ({ prepare, forInstances }: RunOptions) => prepare && !forInstances;

const connectionOptions = [
  'ssl',
  'socketPath',
  'connectTimeout',
  'compress',
  'charset',
  'multipleStatements',
];
const valueOptions = [
  ...['typeCast', 'dateStrings', 'decimalNumbers', 'supportBigNumbers', 'bigNumberStrings', 'timezone'],
  ...['jsonStrings', 'autoJsonMap', 'bigIntAsNumber', 'decimalAsNumber', 'insertIdAsNumber'],
];

/** A length, and then a sequence number. */
const framing: Framing = { headerSize: 4, bodySize: (bytes, at) => bytes.readUIntLE(at, 3) };

const shared: Omit<Driver, 'run' | 'options'> = {
  parsesValues: true,
  placeholder: () => '?',
  withTimeLimit,
  cancel,
  meter: (connection, listener, run) =>
    meterSocket(socketOf(connection), framing, listener, () => run(connection)),
  isWorthResending: (error) => preparingFailed.includes(Number(propertyOf(error, 'errno'))),
  classifyError(error) {
    const errno = Number(propertyOf(error, 'errno'));
    if (timeouts.includes(errno)) return 'time';
    return isInputError(errno) ? 'input' : undefined;
  },
};

/** This driver prepares a statement once for each database, and closes those that it has stopped using. */
export const mariadbDriver: Driver<MariadbConnection> = {
  ...shared,
  module: ['mariadb', 'createConnection'],
  options: {
    direct: [...connectionOptions, 'collation', 'keepAliveDelay', 'allowPublicKeyRetrieval'],
    sequelize: valueOptions,
  },
  run(client, { text, values }, options) {
    const command: QueryCommand = { sql: timeLimited(text, options.timeLimit), rowsAsArray: true };
    return isPrepared(options) ? client.execute(command, values) : client.query(command, values);
  },
};

/** Sequelize would have mysql2 prepare each statement that has values, and keep it for good. */
function forSequelize(client: Mysql2Connection, { text, fragment }: BoundStatement): object {
  return withMethod(client, 'execute', (sent: string, values: unknown[], callback: RowsCallback) => {
    const [before, after, ...others] = sent.split(text.trim());
    if (after === undefined || others.length > 0) return client.execute(sent, values, callback);
    return client.query({ sql: before + inline(fragment, literal) + after }, callback);
  });
}

const sessions = new WeakMap<object, { hasSwitched: boolean }>();

/** A prepared statement stays with the database that it was made in, and mysql2 does not follow `USE`. */
function hasSwitchedDatabase(client: Mysql2Connection): boolean {
  return getOrCreate(sessions, client, () => {
    const session = { hasSwitched: false };
    const { query } = client;
    client.query = (command, ...rest) => {
      session.hasSwitched ||= /(^|;|\*\/)\s*USE\b/im.test(
        typeof command === 'string' ? command : command.sql,
      );
      return query.call(client, command, ...rest);
    };
    return session;
  }).hasSwitched;
}

function forWrite(client: Mysql2Connection): object {
  const isNew = !sessions.has(client);
  if (!hasSwitchedDatabase(client) && !isNew) return client;
  return withMethod(client, 'execute', (text: string, values: unknown[], callback: RowsCallback) => {
    client.unprepare(text);
    return client.execute(text, values, callback);
  });
}

/** This driver would keep so many statements prepared that the server refuses more. */
export function mysql2Driver(): Driver<Mysql2Connection> {
  const kept = new PreparedSet<true>(100);
  return {
    ...shared,
    module: ['mysql2', 'createConnection'],
    options: {
      direct: [...connectionOptions, 'enableKeepAlive', 'keepAliveInitialDelay'],
      sequelize: valueOptions,
    },
    forSequelize,
    forWrite,
    run: (client, { text, values, fragment }, options) =>
      new Promise((resolve, reject) => {
        const settle: RowsCallback = (error, rows) => (error ? reject(error) : resolve(rows));
        const commandOf = (sql: string): QueryCommand => ({
          sql: timeLimited(sql, options.timeLimit),
          rowsAsArray: true,
        });
        if (!isPrepared(options) || hasSwitchedDatabase(client))
          return void client.query(commandOf(inline(fragment, literal)), settle);
        const command = commandOf(text);
        const bound = values.map((value) => (typeof value === 'bigint' ? String(value) : value));
        client.execute(command, bound, (error, rows) => {
          if (!error?.fatal && (error || !kept.get(text, () => true))) client.unprepare(command);
          settle(error, rows);
        });
      }),
  };
}
