import { DataTypes, QueryTypes } from 'sequelize';
import { createSubgraph, entity, sql } from 'sequelize-federation';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../test/support/databases.js';
import { startRelay } from '../../../test/support/relay.js';
import { onEveryDialect, onEveryRoute } from '../../subgraph/test/support/harness.js';
import { post, send } from './support/clients.js';
import { start } from './support/start.js';

const eventually = (read) => expect.poll(read, { timeout: 15_000, interval: 20 });

/** Each outlasts `eventually`, and ends by itself should cancelling fail. */
const slow = {
  sqlite: sql`(WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3e8) SELECT count(*) FROM n)`,
  postgres: sql`(SELECT 1 FROM pg_sleep(40))`,
  mariadb: sql`SLEEP(40)`,
  mysql: sql`SLEEP(40)`,
};

async function prepare({ sequelize, dialect }) {
  const Order = sequelize.define('Order', { item: DataTypes.STRING }, { tableName: 'orders' });
  await sequelize.sync();
  await Order.create({ item: 'first' });
  const entities = [
    entity(Order, { mutations: true, computed: { slow: { type: 'Float', sql: () => slow[dialect] } } }),
  ];
  return { Order, subgraph: () => createSubgraph({ name: 'shop', entities }) };
}

/** Sends an operation, and gives a function that hangs up on it. */
function sendAndWait(url, query) {
  const leaving = new AbortController();
  const headers = { 'content-type': 'application/json' };
  send(url, { method: 'POST', headers, body: JSON.stringify({ query }), signal: leaving.signal }).catch(
    () => {},
  );
  onTestFinished(() => leaving.abort());
  return () => leaving.abort();
}

const cancelledIn = (lines) => lines.filter(({ errors }) => errors?.includes('CANCELLED')).length;

/** Gives a function that counts the statements which the server is running and which contain some text. */
function watchServer({ url, dialect }) {
  const other = connect(url);
  onTestFinished(() => other.close());
  const running =
    dialect === 'postgres'
      ? "SELECT query AS text FROM pg_stat_activity WHERE datname = current_database() AND state = 'active'"
      : 'SELECT INFO AS text FROM information_schema.PROCESSLIST WHERE DB = DATABASE()';
  const count = async (part) =>
    (await other.query(running, { type: QueryTypes.SELECT })).filter(({ text }) =>
      text?.toLowerCase().includes(part),
    ).length;
  return { other, count };
}

onEveryRoute(
  prepare,
  (db) => {
    test('reads that fill the pool leave readiness alone, and stop when their clients leave', async () => {
      let arrived = 0;
      const { url, lines } = await start(db.subgraph(), { context: () => ({ number: ++arrived }) });
      const sleeping = db.dialect === 'sqlite' ? undefined : watchServer(db).count;
      db.statements.length = 0;
      const clients = [1, 2, 3].map(() => sendAndWait(url, '{ orders { slow } }'));
      await eventually(() => arrived).toBe(3);
      if (sleeping) {
        await eventually(() => sleeping('sleep(')).toBe(2);
        await eventually(async () => (await send(new URL('/health/ready', url))).status).toBe(200);
      } else await eventually(() => db.statements.length).toBeGreaterThan(0);
      for (const leave of clients) leave();
      await eventually(() => cancelledIn(lines)).toBe(3);
      if (sleeping) await eventually(() => sleeping('sleep(')).toBe(0);
      expect((await post(url, '{ orders { item } }')).data).toEqual({ orders: [{ item: 'first' }] });
      expect(lines.filter(({ level }) => level === 'error')).toEqual([]);
    });
  },
  { pool: { max: 2 } },
);

describe('behind a proxy', () =>
  onEveryDialect(
    prepare,
    (db) => {
      test('an abandoned statement loses its connection, and no thread is killed', async () => {
        const relay = await startRelay(db.url);
        const sequelize = connect(relay.url, { define: { timestamps: false }, pool: { max: 1 } });
        onTestFinished(() => sequelize.close().finally(relay.close));
        const { url, lines } = await start((await prepare({ ...db, sequelize })).subgraph());
        const { other, count } = watchServer(db);
        const thread = async () =>
          (await sequelize.query('SELECT CONNECTION_ID() AS id', { plain: true })).id;
        const before = await thread();
        const leave = sendAndWait(url, '{ order(id: 1) { slow } }');
        await eventually(() => count('sleep(')).toBe(1);
        leave();
        await eventually(() => cancelledIn(lines)).toBe(1);
        expect((await post(url, '{ order(id: 1) { item } }')).data).toEqual({ order: { item: 'first' } });
        // `KILL QUERY` would have left the pool its connection.
        expect(await thread()).not.toBe(before);
        expect(lines.filter(({ level }) => level === 'error')).toEqual([]);
        await other.query(`KILL ${before}`).catch(() => {});
      });
    },
    { only: ['mariadb', 'mysql'] },
  ));

describe('large reads', () =>
  onEveryDialect(
    prepare,
    (db) => {
      test('leave a connection for small ones', async () => {
        const { url, lines } = await start(db.subgraph());
        const { count } = watchServer(db);
        const clients = [1, 2, 3, 4].map(() => sendAndWait(url, '{ orders(limit: 1000) { slow } }'));
        await eventually(() => count('sleep(')).toBe(2);
        expect((await post(url, '{ order(id: 1) { item } }')).data).toEqual({ order: { item: 'first' } });
        expect(await count('sleep(')).toBe(2);
        for (const leave of clients) leave();
        await eventually(() => cancelledIn(lines)).toBe(4);
      });
    },
    { only: ['postgres'], pool: { max: 3 } },
  ));

describe('a mutation whose client leaves', () =>
  onEveryDialect(prepare, (db) => {
    const twoOrders =
      'mutation { a: createOrder(input: { item: "a" }) { id } b: createOrder(input: { item: "b" }) { id } }';

    test('is rolled back though its statements have run, and its later fields do not start', async () => {
      const { url, lines } = await start(db.subgraph(), { context: ({ req }) => ({ socket: req.socket }) });
      const created = [];
      db.Order.addHook('afterCreate', 'leave', async ({ item }, { context }) => {
        created.push(item);
        await new Promise((resolve) => {
          context.socket.once('close', () => setImmediate(resolve));
          leave();
        });
      });
      onTestFinished(() => db.Order.removeHook('afterCreate', 'leave'));
      const leave = sendAndWait(url, twoOrders);
      await eventually(() => cancelledIn(lines)).toBe(1);
      expect([created, await db.Order.count()]).toEqual([['a'], 1]);
    });

    test.skipIf(db.dialect === 'sqlite')('stops waiting for a lock', async () => {
      const { url, lines } = await start(db.subgraph());
      const { other, count } = watchServer(db);
      await other.transaction(async (transaction) => {
        const lock =
          db.dialect === 'postgres' ? 'LOCK TABLE orders IN SHARE MODE' : 'SELECT * FROM orders FOR UPDATE';
        await other.query(lock, { transaction });
        const leave = sendAndWait(url, twoOrders);
        await eventually(() => count('insert into')).toBe(1);
        leave();
        await eventually(() => cancelledIn(lines)).toBe(1);
        await eventually(() => count('insert into')).toBe(0);
      });
      expect(await db.Order.count()).toBe(1);
    });
  }));

describe('a commit', () =>
  onEveryDialect(
    prepare,
    (db) => {
      test('has an unknown outcome if its connection is lost, in production too', async () => {
        await db.sequelize.query(`
          CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); PERFORM pg_sleep(5); RETURN NULL; END';
          CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON orders INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hang_up()`);
        const { url } = await start(db.subgraph(), { production: true });
        const { errors } = await post(url, 'mutation { createOrder(input: { item: "a" }) { id } }');
        expect(errors[0].extensions).toEqual({ code: 'INTERNAL_SERVER_ERROR', outcome: 'unknown' });
      });
    },
    { only: ['postgres'] },
  ));
