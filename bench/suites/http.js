import * as handWritten from '../contenders/hand-written.js';
import * as toolkit from '../contenders/toolkit.js';
import { alternate, median, withContenders } from '../support/contender.js';
import { prepareDatabase } from '../support/database.js';
import { answerTo, load, requestOf } from '../support/load.js';
import { fixed, table, target } from '../support/report.js';
import { canonical, sizesAt, workloads } from '../support/workloads.js';

/** Multiples of hand-written resolvers, by workload and then by the number of connections. */
const targets = { entities: { 1: 3, 32: 3 }, one: { 32: 2.2 } };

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
    const asked = servers.slice(0, workload === 'entities' ? 2 : 3).map(({ url, operations }) => ({
      url,
      requests: Array.from({ length: 500 }, (_, turn) =>
        requestOf(url, operations[workload](input(turn, sizesAt(1)))),
      ),
    }));
    const answers = await Promise.all(
      asked.map(async ({ url, requests }) => canonical(await answerTo(url, requests[0]))),
    );
    if (new Set(answers).size > 1) throw new Error(`The servers answer ${workload} differently.`);
    for (const server of asked) await load(server, { connections: 4, duration: 4000 });
    for (const connections of [1, 32]) {
      const measureRound = (server, round) => load(server, { connections, round, duration: 800 });
      const samples = await alternate(asked, measureRound, { rounds: 7, warmUp: 0 });
      const [theirs, ours, routed] = samples.map(summary);
      row([title, connections, theirs.text, ours.text, fixed(ours.rate / theirs.rate), routed?.text ?? '']);
      const multiple = targets[workload]?.[connections] ?? 0;
      target(
        ours.rate >= multiple * theirs.rate,
        `${multiple} times hand-written over HTTP at ${connections}: ${title}`,
      );
    }
  }
}

export async function run() {
  const url = await prepareDatabase('postgres');
  await withContenders(
    ['hand-written', 'toolkit'].map((file) => [file, `contenders/${file}`, { url }]),
    async (subgraphs) => {
      const urls = await Promise.all(subgraphs.map(({ send }) => send('listen')));
      await withContenders(
        [['router', 'contenders/router', { subgraphs: { books: urls[1] } }]],
        async ([router]) => {
          urls.push(await router.send('listen'));
          await measure(
            [handWritten, toolkit, toolkit].map(({ operations }, index) => ({
              operations,
              url: urls[index],
            })),
          );
        },
      );
    },
  );
}
