import { existsSync, readFileSync, rmSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { serveSubgraphs } from '../../router/test/support/graph.js';
import { migration } from '../../router/test/support/migration.js';
import { ask, config, enterProject, eventually, seqfed, start, write } from './support/project.js';

afterEach(() => vi.unstubAllEnvs());

async function enterMigration(changes, files) {
  const servers = await serveSubgraphs(migration('accounts', changes));
  const subgraphs = { legacy: { url: servers.legacy.url }, fresh: { url: servers.fresh.url } };
  enterProject({
    ...config({ subgraphs, router: { port: 0, rollouts: { userHeader: 'x-user' } } }),
    ...files,
  });
  return servers;
}

const rollout = (...args) => seqfed('rollout', ...args);
const labels = async () => JSON.parse((await rollout('status', '--json')).stdout).labels;

test('a running router goes through shadow, an allow-list, everyone and a rollback', async () => {
  await enterMigration();
  const dev = start('dev');
  const url = await dev.ready();
  const sideOf = (user) =>
    eventually(async () => (await ask(url, '{ user(id: 1) { side } }', { 'x-user': user })).data.user.side);
  expect((await rollout('status')).stdout).toContain('every named label is on its old side');

  await rollout('shadow', 'accounts', 'on');
  const afterQuery = () =>
    sideOf('1')
      .toBe('old')
      .then(() => dev.stderr);
  await eventually(afterQuery).toContain('[router] The sides differ on User.side');
  await rollout('shadow', 'accounts', 'off');
  await rollout('accounts', '0', '--allow', '7, 8');
  await sideOf('8').toBe('new');
  await sideOf('1').toBe('old');
  await rollout('accounts', '100%');
  await sideOf('1').toBe('new');

  expect((await seqfed('rollback', '--reason', 'slow logins')).stdout).toBe(
    'Rolled back accounts: everyone is on the old side.\n',
  );
  await sideOf('1').toBe('old');
  await sideOf('8').toBe('old');
  expect((await rollout('status')).stdout).toMatch(
    /accounts +0% +off +off +7, 8\naccounts was rolled back at \S+: slow logins/,
  );
});

test('sets, keeps and takes away a guard', async () => {
  await enterMigration();
  const { stdout } = await rollout(
    'accounts',
    '12.5',
    '--guard',
    '7',
    '--guard-requests',
    '50',
    '--guard-window',
    '10',
  );
  expect(stdout).toMatch(/accounts +12\.5% +off +over 7% of 50\+ in 10 s +nobody/);
  await rollout('accounts', '25');
  expect((await labels()).accounts).toMatchObject({
    percent: 25,
    guard: { errorRate: 0.07, minRequests: 50, windowSeconds: 10 },
  });
  await rollout('accounts', '25', '--no-guard');
  expect((await labels()).accounts).toEqual({ percent: 25, shadow: 0, allow: [] });
});

test('refuses a misspelt label, unless forced', async () => {
  await enterMigration();
  for (const args of [
    ['acounts', '25'],
    ['rollback', 'acounts'],
  ]) {
    expect(await rollout(...args)).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining('"acounts". Labels: accounts.'),
    });
  }
  expect(existsSync('rollouts.json')).toBe(false);
  expect((await rollout('later', '0', '--force')).code).toBe(0);
});

test('works while a subgraph is down, and where there is only a rollouts file', async () => {
  const { fresh } = await enterMigration();
  await seqfed('publish', '--published', 'deployed');
  await fresh.stop();
  expect(await rollout('accounts', '5', '--published', 'deployed', '--file', 'a.json')).toMatchObject({
    code: 0,
    stderr: '',
  });
  expect(await rollout('rollback', 'accounts')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('was not checked'),
  });

  rmSync('seqfed.config.mjs');
  vi.stubEnv('SEQFED_ROLLOUTS_FILE', 'b.json');
  expect(await rollout('accounts', '5')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('no schemas here'),
  });
  expect(readFileSync('b.json', 'utf8')).toBe(readFileSync('a.json', 'utf8'));
});

test('a rollback refuses a file that is not there, and needs no configuration for one that is', async () => {
  await enterMigration();
  await rollout('accounts', '100');
  expect(await rollout('rollback', 'accounts', '--file', 'rollout.json')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('rollout.json does not exist'),
  });
  expect(existsSync('rollout.json')).toBe(false);

  await seqfed('publish');
  write({ 'broken.config.mjs': 'oops(' });
  const broken = ['--config', 'broken.config.mjs'];
  const warned = { code: 0, stderr: expect.stringContaining('going on without the configuration') };
  expect((await rollout('rollback', 'accounts', ...broken)).code).toBe(2);
  expect(await rollout('rollback', 'accounts', '--file', 'rollouts.json', ...broken)).toMatchObject(warned);
  expect((await labels()).accounts.percent).toBe(0);
  expect(await seqfed('publish', '--restore', '1', '--published', 'schemas', ...broken)).toMatchObject(
    warned,
  );
});

test('warns that a rollback moves nothing once the label has left the published schemas', async () => {
  await enterMigration();
  await seqfed('publish');
  expect(await rollout('rollback', 'accounts')).toMatchObject({ code: 0, stderr: '' });
  await seqfed('publish', 'fresh', '--remove');
  expect((await rollout('rollback', 'accounts')).stderr).toContain('has no label "accounts"');
});

describe('verify', () => {
  const operations = {
    'client/name.graphql': 'query Name($id: ID!) { user(id: $id) { ...Named } }',
    'client/name.json': { id: 3 },
    'client/named.graphql': 'fragment Named on User { name }',
    'client/touch.graphql': 'mutation { touch(id: 1) { name } }',
  };
  const verify = (...args) => rollout('verify', 'accounts', '--operations', 'client', ...args);

  test('passes when both sides agree, and sends no mutation', async () => {
    const { legacy, fresh } = await enterMigration({}, operations);
    expect(await verify('-H', 'Authorization: Basic abc')).toMatchObject({
      code: 0,
      stdout:
        'same       Name\nskipped    touch: Only queries are replayed.\n\nPassed: 1 same, 0 different, 0 failed, 1 skipped.\n',
    });
    expect(fresh.requests.at(-1).headers.authorization).toBe('Basic abc');
    expect(legacy.requests.filter(({ query }) => query.includes('touch'))).toEqual([]);
  });

  test('fails on a difference, and shows values only when asked', async () => {
    await enterMigration({ name: () => 'Someone else' }, operations);
    await seqfed('publish');
    const { code, stdout } = await verify();
    expect(code).toBe(1);
    expect(stdout).toContain('User.name differs in value at user.name\n');
    expect((await verify('--show-values')).stdout).toContain('user.name: old "User 3", new "Someone else"');
    expect(JSON.parse((await verify('--json', '--local')).stdout)).toMatchObject({
      ok: false,
      operations: [{ outcome: 'different' }, {}],
    });
  });

  test('refuses an unknown label and broken files', async () => {
    await enterMigration({}, operations);
    expect(await rollout('verify', 'acounts', '--operations', 'client')).toMatchObject({ code: 2 });
    write({ 'client/name.json': '[]' });
    expect(await verify()).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('name.json:1: it must hold an object'),
    });
    write({ 'client/name.graphql': 'query {' });
    expect(await verify()).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('name.graphql:1:8: Syntax Error'),
    });
  });
});
