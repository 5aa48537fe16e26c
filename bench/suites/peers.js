import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { checkAnswers, timeAll, withContenders } from '../support/contender.js';
import { prepareDatabase } from '../support/database.js';
import { fixed, milliseconds, table, target } from '../support/report.js';
import { workloads } from '../support/workloads.js';

/** Multiples of the speed of hand-written resolvers. */
const targets = { entities: 3.5, nested: 5, one: 2, page: 2.7 };
const peers = ['graphql-sequelize', 'join-monster', 'PostGraphile 5'];

export async function run() {
  const cwd = new URL('../peers/', import.meta.url);
  if (!existsSync(new URL('node_modules', cwd)))
    execFileSync('npm', ['ci', '--ignore-scripts', '--loglevel=error'], { cwd, stdio: ['ignore', 2, 2] });
  const url = await prepareDatabase('postgres');
  const files = {
    'Hand-written': 'contenders/hand-written',
    'Tuned by hand': 'contenders/tuned',
    'graphql-sequelize': 'peers/graphql-sequelize',
    'join-monster': 'peers/join-monster',
    'PostGraphile 5': 'peers/postgraphile',
    'sequelize-federation': 'contenders/toolkit',
    'Raw pg, prepared': 'contenders/raw-driver',
  };
  await withContenders(
    Object.entries(files).map(([name, file]) => [name, file, { url }]),
    async (contenders) => {
      await checkAnswers(contenders);
      const row = table('PostgreSQL, as multiples of the speed of hand-written resolvers', [
        'Workload',
        ...Object.keys(files),
        'Share of raw',
      ]);
      for (const [workload, { title }] of Object.entries(workloads)) {
        const [handWritten, ...others] = await timeAll(contenders, workload);
        const speeds = others.map((time) => handWritten / time);
        const speedOf = (name) => speeds[Object.keys(files).indexOf(name) - 1];
        const ours = speedOf('sequelize-federation');
        const share = ours / speedOf('Raw pg, prepared');
        const multiples = speeds.map((speed) => fixed(speed, speed < 1 ? 2 : 1));
        row([title, milliseconds(handWritten), ...multiples, `${fixed(share * 100, 0)}%`]);
        target(ours >= targets[workload], `${targets[workload]} times hand-written on ${workload}`);
        target(ours >= 1.2 * Math.max(...peers.map(speedOf)), `1.2 times the best peer on ${workload}`);
        if (workload !== 'entities') target(share >= 0.8, `80% of the raw driver's speed on ${workload}`);
      }
    },
  );
}
