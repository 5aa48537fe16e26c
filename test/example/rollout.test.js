import { readRollouts, setRollout } from 'sequelize-federation/router';
import { beforeAll, expect, test } from 'vitest';
import { eventually } from '../../packages/router/test/support/graph.js';
import { signedIn } from '../../packages/router/test/support/tokens.js';
import { dataOf } from '../support/graphql.js';
import { useBookshop } from './bookshop.js';
import { startLoad } from './steady-load.js';

const shop = useBookshop({ copyUsers: true });

const PLANTED = 'Planted on the new side.';
const SHELF = '{ books(limit: 3) { title reviews(limit: 3) { rating author { name handle } } } }';

// The one value in which the sides differ. It also tells a client which side has answered.
beforeAll(() => shop.subgraphs.accounts.database.models.User.update({ bio: PLANTED }, { where: { id: 1 } }));

const status = () => shop.router.rollouts().labels[0];

async function set(change) {
  await setRollout(shop.rolloutsFile, 'accounts', change);
  await eventually(status).toMatchObject(change);
}

async function isOnNewSide(user) {
  const headers = await signedIn(String(user));
  return (await dataOf(shop.url, '{ user(id: 1) { bio } }', { headers })).user.bio === PLANTED;
}

/** Those of the users from 1 to `count` whom the new side answers. */
async function usersOnNewSide(count) {
  const found = [];
  for (let first = 1; first <= count; first += 20) {
    const users = Array.from({ length: 20 }, (_, offset) => first + offset);
    const sides = await Promise.all(users.map(isOnNewSide));
    found.push(...users.filter((_, index) => sides[index]));
  }
  return found;
}

test('goes from 0 to shadow, 25, 100 and back under steady load, with no failed request', async () => {
  const load = await startLoad(shop.url, SHELF);
  const serveMore = () => {
    const { answered } = load;
    return eventually(() => load.answered + load.failures.length).toBeGreaterThan(answered + 20);
  };

  await serveMore();
  expect(await usersOnNewSide(40)).toEqual([]);

  await set({ shadow: 100 });
  await eventually(() => status().shadowed.compared).toBeGreaterThan(20);
  expect(status()).toMatchObject({ shadowed: { differing: 0 }, served: { new: { operations: 0 } } });

  await set({ percent: 25, shadow: 0 });
  const moved = await usersOnNewSide(4000);
  expect(Math.abs(moved.length / 40 - 25)).toBeLessThanOrEqual(3);
  expect(await usersOnNewSide(4000)).toEqual(moved);

  await set({ percent: 100 });
  await serveMore();
  expect(await usersOnNewSide(40)).toHaveLength(40);

  await set({ percent: 0 });
  await serveMore();
  expect(await usersOnNewSide(40)).toEqual([]);

  await load.stop();
  expect(load.failures).toEqual([]);
}, 600_000);

test('shadow mode names the planted field without its values, and the client gets the old answer', async () => {
  await set({ percent: 0, shadow: 100 });
  expect(await dataOf(shop.url, 'query Profile { user(id: 1) { name handle bio } }')).toEqual({
    user: { name: 'Night Owl', handle: 'night_owl', bio: 'Reads after midnight.' },
  });
  await eventually(() => status().shadowed.differences).toEqual([
    { field: 'User.bio', kind: 'value', path: ['user', 'bio'], operationName: 'Profile', count: 1 },
  ]);
});

test('the guard rolls back when the new subgraph is stopped', async () => {
  await set({ percent: 100, shadow: 0, guard: { errorRate: 0.05, minRequests: 10 } });
  const load = await startLoad(shop.url, SHELF);
  await eventually(() => load.answered).toBeGreaterThan(20);
  expect(status()).toMatchObject({ percent: 100, served: { new: { failures: 0 } } });

  await shop.subgraphs.accounts.stop();
  await eventually(() => readRollouts(shop.rolloutsFile)).toMatchObject({
    accounts: { percent: 0, rolledBack: { reason: expect.stringMatching(/^guard: /) } },
  });
  await load.stop();
  expect(await usersOnNewSide(40)).toEqual([]);
});
