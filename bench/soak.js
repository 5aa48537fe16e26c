// Reads, writes and subscriptions through the router, on PostgreSQL and Redis. See docs/production.md.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { SignJWT } from 'jose';
import { megabytes, usageOf, withDeployment } from './deployment.js';
import { BOOKS, createClient, subscribe } from './soak-load.js';

const SAMPLES = 10;
const WARM_UP_SAMPLES = 3;
const ALLOWED_GROWTH = 0.05;

function usageError(message) {
  console.error(`${message}\nUsage: node bench/soak.js [--seconds 300] [--clients 100] [--subscribers 1000]`);
  process.exit(2);
}

function readSizes() {
  const defaults = { seconds: '300', clients: '100', subscribers: '1000' };
  const options = Object.fromEntries(
    Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: value }]),
  );
  return Object.fromEntries(
    Object.entries(parseArgs({ options }).values).map(([name, text]) => [
      name,
      /^[1-9]\d{0,3}$/.test(text)
        ? Number(text)
        : usageError(`--${name} takes a whole number from 1 to 9999.`),
    ]),
  );
}

const sizes = readSizes();
const { TEST_POSTGRES_URL, TEST_REDIS_URL } = process.env;
if (!TEST_POSTGRES_URL || !TEST_REDIS_URL)
  usageError('Set TEST_POSTGRES_URL and TEST_REDIS_URL: source .ci/env');

const secret = randomBytes(32).toString('hex');
const tokenOf = async (user) =>
  `Bearer ${await new SignJWT({ sub: user }).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret))}`;
const bookAt = (index) => String((index % BOOKS) + 1);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

const problems = new Map();
function fail(problem) {
  const message = problem.message ?? problem.reason ?? JSON.stringify(problem);
  problems.set(message, (problems.get(message) ?? 0) + 1);
}

// Ending this way still stops the servers and drops the database.
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => fail(new Error(`Stopped by ${signal}`)));

async function until(what, holds) {
  for (const deadline = Date.now() + 60_000; !(await holds()) && problems.size === 0; await sleep(100)) {
    if (Date.now() > deadline) fail(new Error(`Waited a minute for ${what}`));
  }
}

async function openSubscriptions(server) {
  const metrics = await (await fetch(new URL('/metrics', await server.url))).text();
  return Number(/^seqfed_open_subscriptions\S* (\d+)/m.exec(metrics)[1]);
}

async function openSubscribers(url, reviews, subscribers) {
  while (subscribers.length < sizes.subscribers && problems.size === 0) {
    const index = subscribers.length;
    subscribers.push(
      subscribe(url, await tokenOf(`subscriber ${index}`), {
        id: bookAt(index),
        overSse: index % 2 === 1,
        fail,
      }),
    );
    const opened = subscribers.length;
    if (opened % 50 === 0 || opened === sizes.subscribers)
      await until('subscriptions to open', async () => (await openSubscriptions(reviews)) === opened);
  }
}

async function soak(servers, clients, subscribers) {
  const updates = new Map();
  const totals = { rounds: 0, operations: 0, seconds: 0 };
  const samples = [];
  const owed = () => sum(subscribers.map(({ id, received }) => Math.abs((updates.get(id) ?? 0) - received)));
  async function work(client, end) {
    while (performance.now() < end && problems.size === 0) {
      const id = bookAt(totals.rounds++);
      await client.round(id, `Round ${totals.rounds}`);
      updates.set(id, (updates.get(id) ?? 0) + 1);
      totals.operations += client.operations;
    }
  }
  while (samples.length < SAMPLES && problems.size === 0) {
    const start = performance.now();
    await Promise.all(
      clients.map((client) => work(client, start + (sizes.seconds * 1000) / SAMPLES).catch(fail)),
    );
    totals.seconds += (performance.now() - start) / 1000;
    const backlog = owed();
    await until('each subscriber to have its events', () => owed() === 0);
    if (problems.size > 0) break;
    const held = await Promise.all(
      Object.entries(servers).map(async ([name, server]) => [name, (await usageOf(server)).held]),
    );
    samples.push(Object.fromEntries(held));
    const memory = held.map(([name, bytes]) => `${name} ${megabytes(bytes)} MB`).join(', ');
    console.error(
      `${Math.round(totals.seconds)} s, ${totals.operations} operations, ${backlog} events behind: ${memory}`,
    );
  }
  return { ...totals, samples };
}

function report(servers, { operations, seconds, samples }, events) {
  console.log(
    `${operations} operations in ${Math.round(seconds)} s (${Math.round(operations / seconds)} a second), ${events} events`,
  );
  for (const [name, server] of Object.entries(servers)) {
    for (const line of server.output().match(/^\{.*"level":"(warn|error)".*/gm) ?? [])
      fail(new Error(`${name} logged: ${JSON.parse(line).message}`));
    if (samples.length < SAMPLES) continue;
    const [warm, last] = [samples[WARM_UP_SAMPLES - 1][name], samples.at(-1)[name]];
    console.log(`${name}: ${megabytes(warm)} MB after warm-up, ${megabytes(last)} MB at the end`);
    if (last > warm * (1 + ALLOWED_GROWTH)) fail(new Error(`The memory of ${name} grew`));
  }
}

const deployment = {
  dialect: 'postgres',
  books: BOOKS,
  env: {
    REDIS_URL: TEST_REDIS_URL,
    SEQFED_JWT_SECRET: secret,
    SEQFED_SHARED_SECRET: randomBytes(16).toString('hex'),
    SEQFED_METRICS: 'true',
    SEQFED_LOG_LEVEL: 'warn',
  },
  routerEnv: { SEQFED_RATE_LIMIT_REQUESTS: '1000000', SEQFED_RATE_LIMIT_REDIS: TEST_REDIS_URL },
};

await withDeployment(deployment, async (servers) => {
  const url = await servers.router.url;
  const clients = await Promise.all(
    Array.from({ length: sizes.clients }, async (_, index) =>
      createClient(url, await tokenOf(`client ${index}`)),
    ),
  );
  const subscribers = [];
  try {
    await openSubscribers(url, servers.reviews, subscribers);
    console.error(`${subscribers.length} subscribers are open`);
    const outcome = await soak(servers, clients, subscribers);
    report(servers, outcome, sum(subscribers.map(({ received }) => received)));
  } finally {
    await Promise.allSettled([...clients, ...subscribers].map((each) => each.close()));
  }
});
for (const [message, count] of problems) console.log(`${count} times: ${message}`);
console.log(problems.size === 0 ? 'No errors, and no growth in memory.' : 'The soak failed.');
process.exitCode = problems.size === 0 ? 0 : 1;
