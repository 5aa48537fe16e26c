import { Pool } from 'undici';
import * as handWritten from '../contenders/hand-written.js';
import * as toolkit from '../contenders/toolkit.js';
import { alternate, median, withContenders } from '../support/contender.js';
import { prepareDatabase } from '../support/database.js';
import { fixed, table, target } from '../support/report.js';
import { canonical, sizesAt, workloads } from '../support/workloads.js';

async function post(pool, body) {
  const response = await pool.request({
    path: '/graphql',
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  const answer = Buffer.from(await response.body.arrayBuffer());
  if (response.statusCode !== 200 || answer.includes('"errors"'))
    throw new Error(String(answer).slice(0, 300));
  return answer;
}

/** Keeps some connections busy for a while. */
async function load({ pool, bodies }, connections, round) {
  const latencies = [];
  const began = performance.now();
  let turn = round * 61;
  const client = async () => {
    while (performance.now() - began < (connections > 1 ? 1500 : 400)) {
      const sent = performance.now();
      await post(pool, bodies[turn++ % bodies.length]);
      latencies.push(performance.now() - sent);
    }
  };
  await Promise.all(Array.from({ length: connections }, client));
  return { latencies, rate: (latencies.length * 1000) / (performance.now() - began) };
}

function summary(samples) {
  const sorted = samples.flatMap(({ latencies }) => latencies).sort((left, right) => left - right);
  const [p50, p99] = [0.5, 0.99].map((share) => sorted[Math.floor(share * sorted.length)]);
  const rate = median(samples.map((sample) => sample.rate));
  return { rate, text: `${fixed(rate, 0)}/s, ${fixed(p50)}, ${fixed(p99)}` };
}

async function measure(servers) {
  const head = [
    'Workload',
    'Connections',
    'Hand-written',
    'sequelize-federation',
    'Multiple',
    'Through the router',
  ];
  const row = table('Over HTTP: requests a second, then p50 and p99 in ms', head);
  for (const [workload, { title, input }] of Object.entries(workloads)) {
    // Only a router may ask for `_entities`.
    const asked = servers.slice(0, workload === 'entities' ? 2 : 3).map(({ pool, operations }) => ({
      pool,
      bodies: Array.from({ length: 500 }, (_, turn) =>
        JSON.stringify(operations[workload](input(turn, sizesAt(1)))),
      ),
    }));
    const answers = await Promise.all(
      asked.map(async ({ pool, bodies }) => canonical(String(await post(pool, bodies[0])))),
    );
    if (new Set(answers).size > 1) throw new Error(`The servers answer ${workload} differently.`);
    for (const connections of [1, 32]) {
      const samples = await alternate(asked, (server, round) => load(server, connections, round), {
        rounds: 5,
        warmUp: 2,
      });
      const [theirs, ours, routed] = samples.map(summary);
      row([title, connections, theirs.text, ours.text, fixed(ours.rate / theirs.rate), routed?.text ?? '']);
      if (workload === 'entities')
        target(ours.rate >= 3 * theirs.rate, `3 times hand-written over HTTP at ${connections}`);
    }
  }
}

export async function run() {
  const url = await prepareDatabase('postgres');
  await withContenders(
    ['hand-written', 'toolkit'].map((file) => [file, `contenders/${file}`, { url }]),
    async (subgraphs) => {
      const urls = await Promise.all(subgraphs.map(({ send }) => send('listen')));
      await withContenders([['router', 'contenders/router', { subgraphUrl: urls[1] }]], async ([router]) => {
        urls.push(await router.send('listen'));
        const servers = [handWritten, toolkit, toolkit].map(({ operations }, index) => ({
          operations,
          pool: new Pool(new URL(urls[index]).origin, { connections: 32 }),
        }));
        await measure(servers).finally(() => Promise.all(servers.map(({ pool }) => pool.close())));
      });
    },
  );
}
