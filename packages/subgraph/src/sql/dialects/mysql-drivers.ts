import type { Cells, Driver } from '../dialect.js';
import { PreparedSet } from './prepared-set.js';

interface Statement {
  readonly sql: string;
  readonly rowsAsArray: true;
}

interface Mysql2Connection {
  execute(
    statement: Statement,
    values: unknown[],
    callback: (error: Error | null, rows: Cells[]) => void,
  ): void;
  unprepare(statement: Statement): void;
}

interface MariadbConnection {
  execute(statement: Statement, values: unknown[]): Promise<Cells[]>;
}

/** MariaDB reads the first comment and MySQL the second, and either driver may be talking to either. */
function timeLimited(text: string, milliseconds: number): Statement {
  if (!Number.isFinite(milliseconds)) return { sql: text, rowsAsArray: true };
  const mariadb = `/*M! SET STATEMENT max_statement_time = ${milliseconds / 1000} FOR */`;
  const mysql = `/*+ MAX_EXECUTION_TIME(${Math.ceil(milliseconds)}) */`;
  return { sql: `${mariadb} SELECT ${mysql}${text.slice('SELECT'.length)}`, rowsAsArray: true };
}

const timeouts = [1969, 3024];
/** A malformed regular expression or shape, too many values, or text that the column's character set cannot hold. */
const isInputError = (code: number) =>
  [1139, 1267, 1270, 1271, 1390, 3988, 4048].includes(code) || (code >= 3685 && code <= 3700);

const shared: Omit<Driver, 'run'> = {
  placeholder: () => '?',
  blame(error) {
    const { errno = 0 } = error as { errno?: number };
    if (timeouts.includes(errno)) return 'time';
    return isInputError(errno) ? 'input' : undefined;
  },
};

/** This driver closes the statements that it has prepared and stopped using. */
export const mariadbDriver: Driver = {
  ...shared,
  run: (connection, { text, values }, { timeLimit }) =>
    (connection as MariadbConnection).execute(timeLimited(text, timeLimit), values),
};

/** This one would keep so many that the server refuses more. */
export function mysql2Driver(): Driver {
  const kept = new PreparedSet(100, () => true);
  return {
    ...shared,
    run: (connection, { text, values }, { prepare, timeLimit }) =>
      new Promise((resolve, reject) => {
        const client = connection as Mysql2Connection;
        const statement = timeLimited(text, timeLimit);
        client.execute(statement, values, (error, rows) => {
          const closed = (error as { fatal?: boolean } | null)?.fatal;
          if (!closed && !(prepare && kept.get(text))) client.unprepare(statement);
          if (error) reject(error);
          else resolve(rows);
        });
      }),
  };
}
