import { createHash } from 'node:crypto';
import type { Rendered } from '../../fragment.js';
import type { Cells, Driver } from '../dialect.js';
import { PreparedSet } from './prepared-set.js';

/** The parts of `pg` that are used here. */
interface Connection {
  constructor: new () => Connection;
  connect(portOrPath: number | string, host?: string): void;
  on(event: 'connect' | 'error', listener: () => void): void;
  cancel(processId: number, secretKey: number): void;
  end(): void;
}

interface Client {
  constructor: {
    Query: new (config: object, callback: (error: Error | null, result: { rows: Cells[] }) => void) => object;
  };
  readonly connection: Connection;
  readonly host: string;
  readonly port: number;
  readonly processID: number;
  readonly secretKey: number;
  query(query: object): void;
  getTypeParser(oid: number, format: string): unknown;
}

const codeOf = (error: unknown) => String((error as { code?: unknown }).code);

/** Asks the server, over a connection of its own, to stop a client's statement. */
function cancel({ connection, host, port, processID, secretKey }: Client, isRunning: () => boolean): void {
  const messenger = new connection.constructor();
  messenger.on('error', () => {});
  // Sent late, the request would stop whatever the client runs next.
  messenger.on('connect', () => (isRunning() ? messenger.cancel(processID, secretKey) : messenger.end()));
  if (host.startsWith('/')) messenger.connect(`${host}/.s.PGSQL.${port}`);
  else messenger.connect(port, host);
}

const int4 = 23;

function send(client: Client, { text, values }: Rendered, name: string | undefined, timeLimit: number) {
  // Most cells are keys, and Sequelize's parser for them costs as much as receiving them.
  const types = {
    getTypeParser: (oid: number, format: string) =>
      oid === int4 && format === 'text' ? Number : client.getTypeParser(oid, format),
  };
  return new Promise<Cells[]>((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const query = new client.constructor.Query(
      { text, values, name, rowMode: 'array', types },
      (error, result) => {
        clearTimeout(timer);
        timer = undefined;
        if (error) reject(error);
        else resolve(result.rows);
      },
    );
    // The server drops a request that arrives between two steps of a statement, so it is repeated.
    const stop = () => {
      timer = setTimeout(stop, 250);
      cancel(client, () => timer !== undefined);
    };
    // `statement_timeout` would stay on a connection that the rest of the application shares.
    if (Number.isFinite(timeLimit)) timer = setTimeout(stop, timeLimit);
    client.query(query);
  });
}

export function postgresDriver(): Driver {
  let generation = 0;
  let pooled = false;
  // A name that follows from the text cannot mean another statement on the far side of a pooler.
  const names = new PreparedSet(
    500,
    (text) => `seqfed_${generation}_${createHash('sha1').update(text).digest('base64url')}`,
  );

  return {
    placeholder: (position) => `$${position}`,
    async run(connection, statement, { prepare, timeLimit }) {
      const name = prepare && !pooled ? names.get(statement.text) : undefined;
      try {
        return await send(connection as Client, statement, name, timeLimit);
      } catch (error) {
        const code = codeOf(error);
        if (!name || !['26000', '42P05', '0A000', '42883', 'XX000'].includes(code)) throw error;
        // The first two mean a pooler has swapped the session; the others, that a migration changed a type.
        pooled = code === '26000' || code === '42P05';
        generation++;
        names.clear();
        return send(connection as Client, statement, undefined, timeLimit);
      }
    },
    blame(error) {
      if (codeOf(error) === '57014') return 'time';
      // PostGIS reports a shape that it cannot work with as an internal error.
      const isShape = codeOf(error) === 'XX000' && /^lwgeom_pg/.test((error as { file?: string }).file ?? '');
      return isShape || codeOf(error).startsWith('22') ? 'input' : undefined;
    },
  };
}
