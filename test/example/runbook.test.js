import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { watchPublished } from 'sequelize-federation/router';
import { expect, onTestFinished, test } from 'vitest';
import { eventually } from '../../packages/router/test/support/graph.js';
import { signedIn } from '../../packages/router/test/support/tokens.js';
import { dataOf } from '../support/graphql.js';
import { operation, root, useBookshop } from './bookshop.js';
import { startLoad } from './steady-load.js';

const read = (file) => readFileSync(join(root, file), 'utf8');
const page = read('docs/migration.md');

/** Each shell block of the page, with the output that the page shows right after it. */
const [setup, ...steps] = [...page.matchAll(/```sh\n([^`]+)\n```(?:\n\n```text\n([^`]+)```)?/g)].map(
  ([, commands, output]) => ({ commands, output }),
);

const shop = useBookshop();
const label = () => shop.router.rollouts().labels[0];

/** The accounts subgraphs that the router calls for a user. */
async function servedBy(user) {
  const called = [];
  const stop = shop.router.on('operation', ({ operationName, calls }) => {
    if (operationName === 'Probe') called.push(...calls.map(({ subgraph }) => subgraph));
  });
  await dataOf(shop.url, 'query Probe { user(id: 1) { name } }', { headers: await signedIn(user) }).finally(
    stop,
  );
  return called.join();
}

const bothUsers = async () => [await servedBy('1'), await servedBy('3')];
const [OLD, NEW] = ['accounts-legacy', 'accounts'];

/** What the router must come to do after a command, by the words that it ends with. */
const effects = {
  'publish catalog reviews accounts-legacy': () => eventually(label).toBeUndefined(),
  'publish accounts': async () => {
    await eventually(label).toMatchObject({ label: 'accounts' });
    expect(await bothUsers()).toEqual([OLD, OLD]);
  },
  'shadow accounts 100': () => eventually(() => label().shadowed.compared).toBeGreaterThan(2),
  'shadow accounts off': () => eventually(label).toMatchObject({ shadow: 0, shadowed: { differing: 0 } }),
  '--allow 1,2 --guard 5': () => eventually(bothUsers).toEqual([NEW, OLD]),
  'rollout accounts 25': () => eventually(label).toMatchObject({ percent: 25 }),
  '--reason "slow profiles"': () => eventually(bothUsers).toEqual([OLD, OLD]),
  'rollout accounts 100': () => eventually(bothUsers).toEqual([NEW, NEW]),
  'publish accounts-legacy --remove': () => eventually(label).toBeUndefined(),
  'rollback accounts': async () => expect(await bothUsers()).toEqual([NEW, NEW]),
  '--restore 2': () => eventually(bothUsers).toEqual([OLD, OLD]),
};

async function run(commands, published) {
  const urls = Object.values(shop.subgraphs).map(({ name, url }) => [
    `${name.toUpperCase().replace('-', '_')}_URL`,
    url,
  ]);
  const env = {
    ...process.env,
    ...Object.fromEntries(urls),
    SEQFED_PUBLISHED: published,
    SEQFED_ROLLOUTS_FILE: shop.rolloutsFile,
  };
  const { stdout } = await promisify(execFile)('bash', ['-euc', `${setup.commands}\n${commands}`], {
    cwd: root,
    env,
  });
  return stdout.replace(/\d{4}-\S+Z/, '<time>');
}

/** Makes the router follow the published folder, as `seqfed router` does. */
async function follow(published) {
  const { supergraph, watch } = await watchPublished(published);
  await shop.router.update(supergraph);
  const problems = [];
  onTestFinished(watch(shop.router.update, (problem) => problems.push(problem)));
  return problems;
}

test("the runbook's commands move the traffic as it says, and no request fails", async () => {
  const published = join(shop.folder, 'schemas');
  const load = await startLoad(shop.url, await operation('profile'), { clients: 1, pause: 100 });
  const seen = [];
  let problems;
  for (const { commands, output } of steps) {
    const printed = await run(commands, published);
    if (output) expect(printed, commands).toBe(output);
    problems ??= await follow(published);
    const ending = Object.keys(effects).find((words) => commands.endsWith(words));
    if (!ending) continue;
    await effects[ending]();
    seen.push(ending);
  }
  await load.stop();
  expect(seen).toEqual(Object.keys(effects));
  expect([...problems, ...load.failures]).toEqual([]);
}, 600_000);

test("the runbook's subgraph is the example's", () => {
  const code = read('services/accounts/subgraph.ts').replace(/^\/\/.*\n/gm, '');
  expect(page).toContain(`\`\`\`ts\n${code}\`\`\``);
});
