import { supergraphOf } from '../contenders/router.js';
import { alternate, median, withContenders } from '../support/contender.js';
import { prepareDatabase } from '../support/database.js';
import { answerTo, load, requestOf } from '../support/load.js';
import { fixed, milliseconds, table, target } from '../support/report.js';
import { bookFields, sizesAt, workloads } from '../support/workloads.js';

const gateways = {
  "Hive's gateway": ['peers/hive-gateway'],
  "Apollo's gateway": ['peers/apollo-gateway'],
  'sequelize-federation': ['contenders/router'],
  'With a plugin': ['contenders/router', { withPlugin: true }],
};

/** `count` is the requests in a round. V8 needs thousands to optimise code that runs once in each. */
const operations = [
  {
    title: 'One row by key',
    query: `query ($id: ID!) { book(id: $id) { ${bookFields} } }`,
    variables: (turn) => workloads.one.input(turn, sizesAt(1)),
    count: 1000,
  },
  {
    title: '50 books, with 3 reviews each from a second subgraph',
    query: `query ($from: ID!) {
      books(filter: { id: { gte: $from } }, limit: 50) { id title reviews(limit: 3) { id rating } }
    }`,
    variables: (turn) => workloads.nested.input(turn, sizesAt(1)),
    count: 150,
  },
];

async function checkAnswers(servers) {
  for (const turn of [0, 1, 2]) {
    const answers = await Promise.all(servers.map(({ url, requests }) => answerTo(url, requests[turn])));
    const distinct = new Set(answers.map((answer) => answer.trim()));
    if (distinct.size > 1 || !answers[0].includes('"title"'))
      throw new Error(`The gateways answer differently, or nothing:\n${[...distinct].join('\n')}`);
  }
}

async function measure(contenders) {
  const urls = await Promise.all(contenders.map(({ send }) => send('listen')));
  const head = ['Workload', ...Object.keys(gateways), 'Share of the better peer'];
  const row = table("CPU time of the gateway's process for a request, at 16 connections", head);
  for (const { title, query, variables, count } of operations) {
    const servers = urls.map((url, index) => ({
      url,
      cpu: () => contenders[index].send('cpu'),
      requests: Array.from({ length: 500 }, (_, turn) =>
        requestOf(url, { query, variables: variables(turn) }),
      ),
    }));
    await checkAnswers(servers);
    const cpuEach = async (server, round) => {
      const before = await server.cpu();
      await load(server, { connections: 16, round, count });
      return ((await server.cpu()) - before) / count;
    };
    const times = (await alternate(servers, cpuEach, { rounds: 5, warmUp: 6 })).map(median);
    const [hive, apollo, ours] = times;
    const share = ours / Math.min(hive, apollo);
    row([title, ...times.map(milliseconds), fixed(share, 2)]);
    target(share <= 0.5, `half the CPU time of the better gateway: ${title}`);
  }
}

export async function run() {
  const url = await prepareDatabase('postgres');
  await withContenders(
    ['catalog', 'reviews'].map((name) => [name, 'contenders/split', { url, name }]),
    async (subgraphs) => {
      const urls = await Promise.all(subgraphs.map(async ({ name, send }) => [name, await send('listen')]));
      const supergraph = await supergraphOf(Object.fromEntries(urls));
      await withContenders(
        Object.entries(gateways).map(([name, [file, options]]) => [name, file, { supergraph, ...options }]),
        measure,
      );
    },
  );
}
