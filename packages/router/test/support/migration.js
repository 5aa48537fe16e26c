import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { setRollout } from 'sequelize-federation/router';
import { onTestFinished } from 'vitest';
import { eventually, startGraph } from './graph.js';

export async function rolloutsFile() {
  const folder = await mkdtemp(join(tmpdir(), 'seqfed-rollouts-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return join(folder, 'rollouts.json');
}

/** `fresh` takes three fields over from `legacy`. `side` tells them apart; `changes` alters the new side. */
export function migration(label = 'accounts', changes = {}) {
  const moved = `@override(from: "legacy", label: "${label}")`;
  const user = (side) => ({ side: () => side, name: ({ id }) => `User ${id}`, tags: () => ['a', 'b'] });
  return {
    legacy: [
      `type User @key(fields: "id") { id: ID! side: String name: String tags: [String!] friends: [User!]! }
       type Query { user(id: ID!): User }
       type Mutation { touch(id: ID!): User }`,
      {
        Query: { user: (_, { id }) => ({ id }) },
        Mutation: { touch: (_, { id }) => ({ id }) },
        User: { ...user('old'), friends: () => [{ id: '7' }, { id: '8' }] },
      },
    ],
    fresh: [
      `type User @key(fields: "id") { id: ID! side: String ${moved} name: String ${moved} tags: [String!] ${moved} }`,
      { User: { ...user('new'), ...changes } },
    ],
  };
}

/** A subgraph that the label has nothing to do with. */
export const mailer = {
  mailer: ['type User @key(fields: "id") { id: ID! footer: String }', { User: { footer: () => 'Regards' } }],
};

export const as = (user) => ({ headers: { 'x-user': String(user) } });

/** `set` changes the label, and waits until the router has it. */
export async function startMigration({ label = 'accounts', changes, others, rollouts, ...options } = {}) {
  const file = await rolloutsFile();
  const graph = await startGraph(
    { ...migration(label, changes), ...others },
    {
      rollouts: { file, userHeader: 'x-user', ...rollouts },
      ...options,
    },
  );
  const status = () => graph.router.rollouts().labels[0];
  const set = async (change) => {
    const wanted = await setRollout(file, label, change);
    const inForce = () =>
      Object.entries(wanted).every(([key, value]) => isDeepStrictEqual(status()[key], value));
    await eventually(inForce).toBe(true);
  };
  const sideOf = async (user) => (await graph.ask('{ user(id: 1) { side } }', as(user))).data.user.side;
  return { ...graph, file, status, set, sideOf };
}

/** Runs `work` for 0 to `count - 1`, sixteen at a time. */
export async function times(count, work) {
  const results = [];
  let next = 0;
  const worker = async () => {
    for (let i = next++; i < count; i = next++) results[i] = await work(i);
  };
  await Promise.all(Array.from({ length: 16 }, worker));
  return results;
}

/** Calls `work` without a pause until the returned function is called, which gives every result. */
export function steadily(work, clients = 4) {
  const results = [];
  let running = true;
  const loops = Array.from({ length: clients }, async () => {
    while (running) results.push(await work(results.length).catch((error) => ({ errors: [error] })));
  });
  const stop = async () => {
    running = false;
    await Promise.all(loops);
    return results;
  };
  onTestFinished(stop);
  return stop;
}
