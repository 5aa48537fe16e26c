import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFile, mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serve } from 'sequelize-federation';
import { compose, startRouter } from 'sequelize-federation/router';
import { afterAll, beforeAll, vi } from 'vitest';
import { jwt } from '../../packages/router/test/support/tokens.js';
import { announcedUrl } from '../support/announced-url.js';

export const root = join(import.meta.dirname, '../..');

/** The text of one of the example's client operations. */
export const operation = (name) => readFile(join(root, `gateway/operations/${name}.graphql`), 'utf8');

/** A Node process that `stop` ends and waits for. */
export function startNode(args, options) {
  const child = spawn(process.execPath, args, { cwd: root, ...options });
  const closed = once(child, 'close');
  return Object.assign(child, { stop: () => child.kill() && closed });
}

async function startLegacy(cleanups) {
  const cwd = join(root, 'services/accounts-legacy');
  const child = startNode(['--import', 'tsx', 'server.ts'], { cwd, env: { ...process.env, PORT: '0' } });
  cleanups.push(child.stop);
  const sdl = await readFile(join(cwd, 'schema.graphql'), 'utf8');
  return { name: 'accounts-legacy', sdl, url: await announcedUrl(child, 'Listening at') };
}

async function startModule(cleanups, name) {
  const { subgraph, serveOptions } = await import(`../../services/${name}/subgraph.ts`);
  const { url, stop } = await serve(subgraph, { ...serveOptions, jwt, port: 0 });
  cleanups.push(() => subgraph.databases[0].close(), subgraph.close, stop);
  return { name, sdl: subgraph.sdl, url, stop, database: subgraph.databases[0] };
}

/**
 * Runs the bookshop's services, and a router, on free ports and fresh databases for one test file.
 * With `copyUsers`, the new accounts subgraph reads a copy of the legacy data, which a test can change.
 */
export function useBookshop({ copyUsers = false } = {}) {
  const shop = {};
  const cleanups = [];

  beforeAll(async () => {
    const folder = await mkdtemp(join(tmpdir(), 'bookshop-'));
    cleanups.push(() => rm(folder, { recursive: true }));
    vi.stubEnv('BOOKSHOP_DATA_DIR', folder);
    // A developer's own databases are never the tests' to write to.
    for (const name of ['CATALOG', 'REVIEWS', 'ACCOUNTS']) vi.stubEnv(`${name}_DATABASE_URL`, undefined);
    vi.stubEnv('REDIS_URL', undefined);

    const started = [await startLegacy(cleanups)];
    if (copyUsers) {
      await copyFile(join(folder, 'accounts.sqlite'), join(folder, 'copy.sqlite'));
      vi.stubEnv('ACCOUNTS_DATABASE_URL', `sqlite:${join(folder, 'copy.sqlite')}`);
    }
    for (const name of ['catalog', 'reviews', 'accounts']) started.push(await startModule(cleanups, name));

    const { supergraph, errors } = compose(started.map(({ name, sdl, url }) => ({ name, sdl, url })));
    if (!supergraph) throw new Error(errors.map(({ message }) => message).join('\n'));
    const rolloutsFile = join(folder, 'rollouts.json');
    const router = await startRouter({
      supergraph,
      port: 0,
      jwt,
      log: 'silent',
      rollouts: { file: rolloutsFile },
    });
    cleanups.push(router.stop);
    const subgraphs = Object.fromEntries(started.map((subgraph) => [subgraph.name, subgraph]));
    Object.assign(shop, { folder, rolloutsFile, subgraphs, router, url: router.url });
  });

  afterAll(async () => {
    for (const cleanup of cleanups.reverse()) await cleanup();
  });
  return shop;
}
