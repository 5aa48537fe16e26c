import { setTimeout as sleep } from 'node:timers/promises';
import { GraphQLError } from 'graphql';
import { rollBack } from 'sequelize-federation/router';
import { describe, expect, onTestFinished, test } from 'vitest';
import { compose, eventually, federated, route } from './support/graph.js';
import { migration, startMigration, times } from './support/migration.js';

const NAME = '{ user(id: 1) { name } }';
const guard = { errorRate: 0.05, minRequests: 4 };
const metricsOf = async ({ url }) => (await fetch(new URL('/metrics', url))).text();
const after =
  (milliseconds) =>
  async ({ run }) =>
    sleep(milliseconds).then(run);

test('statements that run out of time are failures, and other limits are not', async () => {
  const past = (limit) => () =>
    new GraphQLError('Too much.', { extensions: { code: 'LIMIT_EXCEEDED', limit } });
  const changes = { name: past('statementTime'), tags: past('rows') };
  const { ask, set, status, router } = await startMigration({
    changes,
    metrics: true,
    rollouts: { slowCall: Infinity },
  });
  await set({ percent: 100, guard });
  await times(4, () => ask('{ user(id: 1) { tags } }'));
  expect(status().rolledBack).toBeUndefined();
  await ask(NAME);
  expect(status().rolledBack.reason).toMatch(/^guard: 1 of 5 /);
  const metrics = await metricsOf(router);
  expect(metrics).toMatch(/^seqfed_rollout_operations_total\{.*side="new",outcome="failed".* 1$/m);
  expect(metrics).toMatch(/^seqfed_subgraph_call_duration_seconds_count\{.*"fresh",outcome="failed".* 1$/m);
});

test('a new side that hangs is rolled back while its calls are still open, and each is counted once', async () => {
  const { ask, set, status, subgraphs, sideOf, router } = await startMigration({ metrics: true });
  await set({ percent: 100, guard });
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  onTestFinished(() => release());
  subgraphs.fresh.respond = ({ run }) => released.then(run);
  const asked = times(4, () => ask(NAME));
  await eventually(() => status().rolledBack?.reason).toMatch(
    /^guard: 4 of 4 operations failed or were slow/,
  );
  expect(await sideOf('ada')).toBe('old');
  release();
  expect(await asked).toEqual(Array(4).fill({ data: { user: { name: 'User 1' } } }));
  expect(status().served.new).toEqual({ operations: 4, failures: 4 });
  expect(await metricsOf(router)).toMatch(/side="new",outcome="failed".* 4$/m);
});

test('an operation that is slow on the old side may be as slow on the new', async () => {
  const { ask, set, status, subgraphs } = await startMigration({ rollouts: { slowCall: 50 } });
  subgraphs.legacy.respond = after(800);
  await ask(NAME);
  subgraphs.legacy.respond = undefined;
  subgraphs.fresh.respond = after(150);
  await set({ percent: 100, guard });
  await times(4, () => ask(NAME));
  expect(status().served.new).toEqual({ operations: 4, failures: 0 });
  await ask('{ user(id: 1) { tags } }');
  expect(status().rolledBack.reason).toMatch(/^guard: 1 of 5 /);
});

test('a client that gives up counts against the new side only once it has waited a while', async () => {
  const { set, status, subgraphs, router } = await startMigration({ rollouts: { slowCall: 4000 } });
  await set({ percent: 100, guard: { ...guard, minRequests: 1 } });
  const calls = [];
  onTestFinished(() => calls.map((release) => release()));
  async function giveUpAfter(milliseconds) {
    const leaving = new AbortController();
    subgraphs.fresh.respond = ({ run }) => {
      setTimeout(() => leaving.abort(), milliseconds);
      return new Promise((resolve) => calls.push(resolve)).then(run);
    };
    const request = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      signal: leaving.signal,
    };
    await expect(fetch(router.url, { ...request, body: JSON.stringify({ query: NAME }) })).rejects.toThrow();
  }
  await giveUpAfter(0);
  await giveUpAfter(1100);
  // Sooner than `slowCall`, which would count it anyway.
  await expect.poll(() => status().rolledBack?.reason, { timeout: 2500 }).toMatch(/^guard: 1 of 1 /);
  expect(status().served.new).toEqual({ operations: 1, failures: 1 });
});

describe('at low traffic', () => {
  const changes = { name: () => new Error('bug') };

  test('the window reaches back until it holds enough operations', async () => {
    const { ask, set, status, sideOf } = await startMigration({ changes });
    await set({ percent: 100, guard: { ...guard, windowSeconds: 1 } });
    await ask(NAME);
    await sideOf('ada');
    await sleep(2000);
    await sideOf('ada');
    expect(status().rolledBack).toBeUndefined();
    await ask(NAME);
    expect(status().rolledBack.reason).toMatch(/^guard: 2 of 4 /);
  });

  test('three failures are enough if nothing has succeeded for a whole window', async () => {
    const { ask, set, status } = await startMigration({ changes });
    await set({ percent: 100, guard: { errorRate: 0.05, windowSeconds: 1 } });
    await ask(NAME);
    await sleep(1100);
    await ask(NAME);
    expect(status().rolledBack).toBeUndefined();
    await ask(NAME);
    expect(status().rolledBack.reason).toMatch(/^guard: 3 of 3 /);
  });
});

test('a router warns of a graph with no old side for a label that holds users back', async () => {
  const { router, subgraphs, supergraph, logs, set, file, status } = await startMigration();
  const typeDefs = federated(`${migration().fresh[0]} type Query { me: User }`);
  const retired = compose({ fresh: { ...subgraphs.fresh, typeDefs } });
  const warningsIn = (lines) => lines.filter(({ level }) => level === 'warn').map(({ message }) => message);
  const retire = async () => {
    logs.length = 0;
    await router.update(retired);
    await router.update(supergraph);
    return warningsIn(logs);
  };
  expect(await retire()).toEqual([expect.stringMatching(/"accounts" is at 0%, but has no old side/)]);
  await set({ percent: 100 });
  expect(await retire()).toEqual([]);
  await rollBack(file, 'accounts', 'wrong answers');
  await eventually(() => status().percent).toBe(0);
  const expected = [expect.stringMatching(/is rolled back \(wrong answers\), but has no old side/)];
  expect(await retire()).toEqual(expected);
  expect(warningsIn((await route(retired, { rollouts: { file } })).logs)).toEqual(expected);
});
