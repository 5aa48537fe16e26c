import { setRollout, verifyRollout } from 'sequelize-federation/router';
import { describe, expect, test } from 'vitest';
import { compose, eventually, serveSubgraphs } from './support/graph.js';
import { migration, rolloutsFile, startMigration, times } from './support/migration.js';
import { jwt, signedIn } from './support/tokens.js';

const planted = { name: ({ id }) => (id === '8' ? 'Someone else' : `User ${id}`) };
const PROFILE = 'query Profile { user(id: 1) { id tags pals: friends { called: name tags } } }';

describe('shadow mode', () => {
  test('gives the old answer, and names a planted difference without its values', async () => {
    const { ask, set, status, logs } = await startMigration({ changes: planted });
    await set({ shadow: 100 });
    for (const compared of [1, 2]) {
      expect((await ask(PROFILE)).data.user.pals[1].called).toBe('User 8');
      await eventually(() => status().shadowed.compared).toBe(compared);
    }
    await ask('{ user(id: 1) { name } }');
    const path = ['user', 'pals', 1, 'called'];
    await eventually(() => status().shadowed).toEqual({
      compared: 3,
      differing: 2,
      skipped: 0,
      differences: [{ field: 'User.name', path, kind: 'value', count: 2, operationName: 'Profile' }],
    });
    expect(logs.filter(({ message }) => message === 'The sides differ on User.name')).toHaveLength(1);
    expect(JSON.stringify(logs)).not.toMatch(/Someone else|User 8/);
  });

  test('shows values on request, and tells lengths and errors from values', async () => {
    const changes = { ...planted, tags: () => ['a'], side: () => new Error('bug') };
    const { ask, set, status } = await startMigration({ changes, rollouts: { showValues: true } });
    await set({ shadow: 100 });
    await ask('{ user(id: 8) { name tags side } }');
    await eventually(() => status().shadowed.differences).toMatchObject([
      { field: 'User.name', kind: 'value', old: 'User 8', new: 'Someone else' },
      { field: 'User.tags', kind: 'length', old: 2, new: 1 },
      { field: 'User.side', kind: 'error', old: null, new: 'INTERNAL_SERVER_ERROR' },
    ]);
  });

  test('a stopped new side is a difference, and neither fails a client nor trips the guard', async () => {
    const { ask, set, status, subgraphs } = await startMigration();
    await set({ shadow: 100, guard: { errorRate: 0, minRequests: 1 } });
    await subgraphs.fresh.stop();
    expect((await ask('{ user(id: 1) { friends { name } } }')).errors).toBeUndefined();
    await eventually(() => status().shadowed.differences).toMatchObject([
      { field: 'User.name', kind: 'error', new: 'SUBGRAPH_UNAVAILABLE' },
    ]);
    expect(status().rolledBack).toBeUndefined();
  });

  test('clients do not wait for a stalled new side, and only so many queries reach it', async () => {
    const { ask, set, status, subgraphs } = await startMigration({ rollouts: { shadowConcurrency: 2 } });
    await set({ shadow: 100 });
    let release;
    const stall = new Promise((resolve) => {
      release = resolve;
    });
    subgraphs.fresh.respond = ({ run }) => stall.then(run);
    await times(10, () => ask('{ user(id: 1) { name } }'));
    expect(status().shadowed).toMatchObject({ compared: 0, skipped: 8 });
    release();
    await eventually(() => status().shadowed.compared).toBe(2);
    expect(subgraphs.fresh.requests).toHaveLength(2);
  });

  test('samples its share, and never a mutation or a query that the label does not bear on', async () => {
    const { ask, set, status, subgraphs } = await startMigration({ rollouts: { shadowConcurrency: 500 } });
    await set({ shadow: 100 });
    await ask('mutation { touch(id: 1) { name } }');
    await ask('{ user(id: 1) { friends { id } } }');
    await ask('{ user(id: 1) { name } }');
    await eventually(() => status().shadowed.compared).toBe(1);
    expect([subgraphs.legacy.requests.length, subgraphs.fresh.requests.length]).toEqual([4, 1]);
    await set({ shadow: 50 });
    await times(200, () => ask('{ user(id: 1) { name } }'));
    await eventually(() => status().shadowed.compared).toBeGreaterThan(55);
    expect(status().shadowed.compared).toBeLessThan(145);
  });
});

describe('verifyRollout', () => {
  const verifier = async (definitions) => {
    const subgraphs = await serveSubgraphs(definitions);
    const supergraph = compose(subgraphs);
    const verify = (queries, options) => {
      const operations = Object.entries(queries).map(([name, query]) => ({
        name,
        query,
        variables: { id: 8 },
      }));
      return verifyRollout({ supergraph, label: 'accounts', operations, ...options });
    };
    return { subgraphs, verify };
  };
  const outcomes = ({ ok, operations }) => [
    ok,
    ...operations.map(({ name, outcome }) => `${name} ${outcome}`),
  ];

  test('passes equal answers, and sends no mutation', async () => {
    const { verify, subgraphs } = await verifier(migration());
    const result = await verify({
      a: PROFILE,
      b: 'query Q { user(id: 1) { id } } mutation M { touch(id: 1) { name } }',
    });
    expect(outcomes(result)).toEqual([true, 'a same', 'b#Q skipped', 'b#M skipped']);
    expect(subgraphs.legacy.requests.filter(({ query }) => query.includes('touch'))).toEqual([]);
  });

  test('fails on a difference, and names the field', async () => {
    const { verify } = await verifier(migration('accounts', planted));
    const queries = { a: 'query($id: ID!) { user(id: $id) { name tags } }' };
    const difference = { field: 'User.name', path: ['user', 'name'], kind: 'value' };
    expect(await verify(queries)).toEqual({
      ok: false,
      operations: [{ name: 'a', outcome: 'different', differences: [difference] }],
    });
    expect((await verify(queries, { showValues: true })).operations[0].differences[0].new).toBe(
      'Someone else',
    );
  });

  test('does not pass when it could compare nothing', async () => {
    const { verify, subgraphs } = await verifier(migration());
    expect(outcomes(await verify({ a: '{ user(id: 1) { id } }' }))).toEqual([false, 'a skipped']);
    const broken = { a: PROFILE, b: '{ user(', c: '{ nope }', d: 'query($x: ID!) { user(id: $x) { name } }' };
    expect(outcomes(await verify(broken))).toEqual([false, 'a same', 'b failed', 'c failed', 'd failed']);
    await expect(verify({}, { label: 'acounts' })).rejects.toThrow(
      'no label "acounts". Its labels: accounts.',
    );
    await subgraphs.legacy.stop();
    expect((await verify({ a: PROFILE })).operations[0].reason).toMatch(
      /^On the old side: .*"legacy" is unavailable/,
    );
  });

  test('plays the given caller, with finished labels on their new side', async () => {
    const definitions = migration();
    definitions.fresh[0] = definitions.fresh[0].replace(
      /side: String .*?\)/,
      'side: String @override(from: "legacy", label: "done")',
    );
    definitions.legacy[0] = definitions.legacy[0].replace('user(id: ID!): User', '$& @authenticated');
    const { verify, subgraphs } = await verifier(definitions);
    const file = await rolloutsFile();
    await setRollout(file, 'done', { percent: 100 });
    const queries = { a: '{ user(id: 1) { side name } }' };
    expect((await verify(queries, { jwt })).operations[0].reason).toBe('Sign in to use Query.user.');
    const headers = await signedIn('ada');
    expect((await verify(queries, { jwt, headers, rollouts: { file } })).ok).toBe(true);
    expect(subgraphs.fresh.requests.map((request) => request.headers)).toMatchObject([headers, headers]);
  });
});
