import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { announcedUrl } from '../support/announced-url.js';
import { dataOf } from '../support/graphql.js';
import { root } from './bookshop.js';

const ROUTER = 'http://127.0.0.1:4000/graphql';
// What would send the example to a developer's own servers, or out of its defaults.
const SETTINGS = /^(NODE_ENV|PORT|REDIS_URL|SEQFED_.*|(CATALOG|REVIEWS|ACCOUNTS)_.*)$/;
const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !SETTINGS.test(name)));

let folder;
let stop;

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'bookshop-'));
  const env = {
    ...inherited,
    BOOKSHOP_DATA_DIR: join(folder, 'data'),
    BOOKSHOP_SQL_LOG: join(folder, 'sql.log'),
    SEQFED_ROLLOUTS_FILE: join(folder, 'rollouts.json'),
    // The default, 4004, is not among the ports that tests may take.
    ACCOUNTS_URL: 'http://127.0.0.1:0/graphql',
    npm_config_update_notifier: 'false',
  };
  // In a group of its own, so that it can be interrupted as a terminal does it.
  const npm = spawn('npm', ['start'], { cwd: root, env, detached: true });
  const closed = once(npm, 'close');
  stop = () => {
    if (npm.exitCode === null && npm.signalCode === null) process.kill(-npm.pid, 'SIGINT');
    return closed;
  };
  expect(await announcedUrl(npm, 'The router is ready at')).toBe(ROUTER);
});

afterAll(async () => {
  await stop?.();
  await rm(folder, { recursive: true });
});

/** The shelf, and the service that ran each of its statements. */
async function shelf(books, reviews) {
  const log = join(folder, 'sql.log');
  await writeFile(log, '');
  const query = `{ books(limit: ${books}) { title reviews(limit: ${reviews}) { rating author { name } } } }`;
  const data = await dataOf(ROUTER, query);
  return { ...data, statements: (await readFile(log, 'utf8')).match(/^\[\w+\]/gm) };
}

test('one query crosses three services, at one statement each whatever its limits', async () => {
  const { books, statements } = await shelf(20, 3);
  expect(books.map(({ reviews }) => reviews.length)).toEqual(Array(20).fill(3));
  expect(books[0]).toEqual({
    title: 'The Sea Has No Schema',
    reviews: [
      { rating: 5, author: { name: 'Night Owl' } },
      { rating: 4, author: { name: 'Early Bird' } },
      { rating: 3, author: { name: 'Commuter' } },
    ],
  });
  expect(statements).toEqual(['[catalog]', '[reviews]', '[accounts]']);
  expect((await shelf(1, 1)).statements).toEqual(statements);
  expect((await shelf(1000, 1000)).statements).toEqual(statements);
});

test("a development token shows its user's drafts", async () => {
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import', 'tsx', 'gateway/token.ts', '1'],
    { cwd: root, env: inherited },
  );
  const drafts = '{ reviews(filter: { published: { eq: false } }) { id author { name } } }';
  expect(await dataOf(ROUTER, drafts)).toEqual({ reviews: [] });
  expect(await dataOf(ROUTER, drafts, { headers: { authorization: `Bearer ${stdout.trim()}` } })).toEqual({
    reviews: ['9', '81'].map((id) => ({ id, author: { name: 'Night Owl' } })),
  });
});

test('Ctrl-C leaves nothing listening', async () => {
  await stop();
  for (const port of [4000, 4001, 4002, 4003]) {
    await expect(fetch(`http://127.0.0.1:${port}/graphql`)).rejects.toMatchObject({
      cause: { code: 'ECONNREFUSED' },
    });
  }
});
