import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { GraphQLError } from 'graphql';
import { readRollouts, rollBack, setRollout, startRouter } from 'sequelize-federation/router';
import { describe, expect, test } from 'vitest';
import { codes, eventually, route } from './support/graph.js';
import { as, mailer, rolloutsFile, startMigration, times } from './support/migration.js';
import { jwt, signedIn } from './support/tokens.js';

const shareOfNew = (sides) => (100 * sides.filter((side) => side === 'new').length) / sides.length;

describe.each(['native', 'portable'])('with the %s planner', (planner) => {
  test.each(['percent(25)', 'accounts'])(
    '%s divides requests, and no response mixes sides',
    async (label) => {
      const { ask, set } = await startMigration({ planner, label });
      if (label === 'accounts') await set({ percent: 25 });
      const sides = await times(400, async () => {
        const { data } = await ask('{ user(id: 1) { side friends { side } } other: user(id: 2) { side } }');
        const seen = new Set([data.user.side, ...data.user.friends.map(({ side }) => side), data.other.side]);
        return [...seen].join();
      });
      expect(new Set(sides)).toEqual(new Set(['old', 'new']));
      // Six standard deviations.
      expect(Math.abs(shareOfNew(sides) - 25)).toBeLessThan(13);
    },
  );
});

test('raising the share only adds users, and every router agrees on them', async () => {
  const { set, sideOf, supergraph, file } = await startMigration();
  await set({ percent: 30 });
  const before = await times(60, sideOf);
  const second = await route(supergraph, { rollouts: { file, userHeader: 'x-user' } });
  expect(
    await times(60, async (i) => (await second.ask('{ user(id: 1) { side } }', as(i))).data.user.side),
  ).toEqual(before);
  await set({ percent: 60 });
  const after = await times(60, sideOf);
  expect(after.filter((side, i) => before[i] === 'new' && side === 'old')).toEqual([]);
  expect(shareOfNew(after)).toBeGreaterThan(shareOfNew(before));
});

test("an allow-list names users, and a token's subject outranks the header", async () => {
  const { ask, set, sideOf } = await startMigration({ jwt });
  await set({ allow: ['ada'] });
  const sideWith = async (headers) => (await ask('{ user(id: 1) { side } }', { headers })).data.user.side;
  expect([await sideOf('ada'), await sideOf('bob')]).toEqual(['new', 'old']);
  expect(await sideWith(await signedIn('ada'))).toBe('new');
  expect(await sideWith({ ...(await signedIn('bob')), 'x-user': 'ada' })).toBe('old');
});

test('a flag function outranks the file, and a rollback outranks both', async () => {
  const flag = async (label, { headers }) => {
    if (headers['x-user'] === 'broken') throw new Error('no flags today');
    return { 'accounts in': true, 'accounts out': false }[`${label} ${headers['x-user']}`];
  };
  const { set, sideOf, status, file, logs } = await startMigration({ rollouts: { flag } });
  const sides = () => Promise.all(['in', 'out', 'other', 'broken'].map(sideOf));
  expect(await sides()).toEqual(['new', 'old', 'old', 'old']);
  await set({ percent: 100, allow: ['other'] });
  expect(await sides()).toEqual(['new', 'old', 'new', 'old']);
  expect(logs).toContainEqual(
    expect.objectContaining({ error: expect.objectContaining({ message: 'no flags today' }) }),
  );
  await rollBack(file, 'accounts');
  await eventually(() => status().rolledBack).toMatchObject({ reason: 'on request' });
  expect(await sides()).toEqual(['old', 'old', 'old', 'old']);
});

describe('the guard', () => {
  const guard = { errorRate: 0.2, minRequests: 5 };

  test('rolls back when the new subgraph is stopped, and lets the next attempt through', async () => {
    const { ask, set, sideOf, status, subgraphs, file } = await startMigration();
    await set({ percent: 100, guard });
    await subgraphs.fresh.stop();
    const failures = [];
    for (let i = 0; i < 8; i++) failures.push(codes(await ask('{ user(id: 1) { name } }')).length);
    expect(failures).toEqual([1, 1, 1, 1, 1, 0, 0, 0]);
    expect(status()).toMatchObject({ percent: 0, served: { new: { operations: 5, failures: 5 } } });
    await eventually(async () => (await readRollouts(file)).accounts.rolledBack?.reason).toMatch(
      /^guard: 5 of 5 /,
    );

    await subgraphs.fresh.restart();
    await set({ percent: 100 });
    expect(await sideOf('ada')).toBe('new');
  });

  test("ignores callers' own errors, other subgraphs, and a rate under its threshold", async () => {
    const name = () => new GraphQLError('Not yours.', { extensions: { code: 'FORBIDDEN' } });
    const { ask, set, status, subgraphs } = await startMigration({
      others: mailer,
      changes: { name, tags: () => new Error('bug') },
    });
    await set({ percent: 100, guard });
    await subgraphs.mailer.stop();
    await times(10, () => ask('{ user(id: 1) { name footer } }'));
    expect(codes(await ask('{ user(id: 1) { tags } }'))).toEqual(['user.tags: INTERNAL_SERVER_ERROR']);
    expect(status()).toMatchObject({ percent: 100, served: { new: { operations: 11, failures: 1 } } });
  });

  test('holds when the file cannot be written', async () => {
    const { ask, set, sideOf, subgraphs, file, logs } = await startMigration();
    await set({ percent: 100, guard });
    await rm(file);
    await mkdir(file);
    await subgraphs.fresh.stop();
    await times(5, () => ask('{ user(id: 1) { name } }'));
    await eventually(() => logs.map(({ message }) => message)).toContainEqual(
      expect.stringMatching(/was not saved/),
    );
    expect(await sideOf('ada')).toBe('old');
  });
});

describe('the rollouts file', () => {
  const withLabel = (accounts) => JSON.stringify({ version: 1, labels: { accounts } });

  test('keeps its last good state while it is broken or gone, and says why', async () => {
    const { router, set, sideOf, file, logs, supergraph } = await startMigration();
    await set({ percent: 100 });
    for (const [text, problem] of [
      ['{\n  "version": 1,,\n}', /rollouts\.json:2:\d+: this is not valid JSON/],
      [withLabel({ percent: 250 }), /labels\.accounts\.percent: must be a number from 0 to 100/],
      [withLabel({ percnt: 5 }), /labels\.accounts: Unrecognized key: "percnt"/],
      ['{ "version": 2 }', /format 2 by a later release/],
    ]) {
      await writeFile(file, text);
      await eventually(() => router.rollouts().problem).toMatch(problem);
      expect(logs.at(-1).problem).toMatch(problem);
      expect(await sideOf('ada')).toBe('new');
      await expect(setRollout(file, 'accounts', { percent: 1 })).rejects.toThrow(problem);
      expect(await readFile(file, 'utf8')).toBe(text);
    }
    await expect(startRouter({ supergraph, port: 0, rollouts: { file } })).rejects.toThrow(/later release/);
    await rm(file);
    await eventually(() => router.rollouts().problem).toMatch(/is gone/);
    expect(await sideOf('ada')).toBe('new');

    await writeFile(file, `\ufeff${withLabel({ percent: 0, allow: [42] })}\r\n`, 'utf16le');
    await eventually(() => router.rollouts().problem).toBeUndefined();
    expect([await sideOf('ada'), await sideOf(42)]).toEqual(['old', 'new']);
  });

  test('loses nothing to concurrent writers', async () => {
    const file = await rolloutsFile();
    await times(16, (i) => setRollout(file, `label-${i}`, { percent: i }));
    const percents = Object.entries(await readRollouts(file)).map(([label, { percent }]) => [label, percent]);
    expect(new Map(percents)).toEqual(new Map(Array.from({ length: 16 }, (_, i) => [`label-${i}`, i])));
  });

  test('changes only what is given, and refuses what is out of range', async () => {
    const file = await rolloutsFile();
    await setRollout(file, 'a', { percent: 5, allow: ['ada'], guard: { errorRate: 0.1 } });
    await expect(setRollout(file, 'a', { percent: -1 })).rejects.toThrow(
      'percent: must be a number from 0 to 100',
    );
    await setRollout(file, 'a', { shadow: 10 });
    const guard = { errorRate: 0.1, minRequests: 20, windowSeconds: 30 };
    expect(JSON.parse(await readFile(file, 'utf8'))).toEqual({
      version: 1,
      labels: { a: { percent: 5, shadow: 10, allow: ['ada'], guard } },
    });
    expect(await rollBack(file)).toEqual(['a']);
    expect(await setRollout(file, 'a', { percent: 1, guard: null })).toEqual({
      percent: 1,
      shadow: 0,
      allow: ['ada'],
    });
    expect(await setRollout(file, 'percent(25)', { shadow: 1 })).toMatchObject({ percent: 25 });
  });
});
