import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { post, resultsOf, send, socketClient, streamingClients } from './support/clients.js';
import { startShop } from './support/shop.js';

const headers = { 'content-type': 'application/json' };
const probe = async (url, name) => (await send(new URL(`/health/${name}`, url))).status;

function keptAlive() {
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  return (url, query) => send(url, { method: 'POST', agent, headers, body: JSON.stringify({ query }) });
}

test('running operations finish, over HTTP and over a socket, while new connections are refused', async () => {
  const { url, stop, held } = await startShop();
  const answers = Promise.all([keptAlive()(url, '{ held }'), resultsOf(socketClient(url), '{ held }')]);
  await vi.waitUntil(() => held.length === 2, 10_000);
  const stopped = stop();
  await expect(post(url, '{ hello }')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  for (const release of held) release('done');
  expect(await answers).toMatchObject([
    { data: { held: 'done' }, headers: { connection: 'close' } },
    [{ data: { held: 'done' } }],
  ]);
  await stopped;
});

test('a request that crosses the stop on a kept-alive connection is answered', async () => {
  const { url, stop } = await startShop();
  const ask = keptAlive();
  await ask(url, '{ hello }');
  const stopped = stop();
  expect(await ask(url, '{ hello }')).toMatchObject({ status: 200, headers: { connection: 'close' } });
  await stopped;
});

test('under load, every request is answered or its connection refused', async () => {
  const { url, stop, counts } = await startShop();
  const endings = Array.from({ length: 20 }, async () => {
    const ask = keptAlive();
    for (let answered = 0; ; answered++) {
      const answer = await ask(url, 'mutation { write }').catch((error) => error);
      if (!answer.data) return { answered, code: answer.code };
    }
  });
  await vi.waitUntil(() => counts.writes > 300, 20_000);
  await stop();
  const clients = await Promise.all(endings);
  expect(new Set(clients.map(({ code }) => code))).toEqual(new Set(['ECONNREFUSED']));
  expect(clients.reduce((sum, { answered }) => sum + answered, 0)).toBe(counts.writes);
});

test('a large answer that is being read slowly is not cut', async () => {
  const { url, stop, held } = await startShop();
  const asking = once(request(url, { method: 'POST', headers }).end('{"query":"{ held }"}'), 'response');
  await vi.waitUntil(() => held.length === 1, 10_000);
  held[0]('x'.repeat(30_000_000));
  const [response] = await asking;
  const idle = connect(new URL(url).port, '127.0.0.1');
  await once(idle, 'connect');
  await probe(url, 'live');
  const stopped = stop();
  await once(idle, 'close');
  expect(JSON.parse(await text(response)).data.held).toHaveLength(30_000_000);
  await stopped;
});

test('subscribers are told to connect again', async () => {
  const { url, stop, subscribers } = await startShop();
  const endings = Object.values(streamingClients).map((client) =>
    resultsOf(client(url), 'subscription { news }').catch((error) => error),
  );
  await vi.waitUntil(() => subscribers() === 2, 10_000);
  await stop();
  expect(await Promise.all(endings)).toMatchObject([{ code: 1001 }, { name: 'NetworkError' }]);
  expect(subscribers()).toBe(0);
});

test('during the delay it serves on, alive and not ready', async () => {
  const { url, stop } = await startShop({ shutdown: { delay: 2000 } });
  expect(await probe(url, 'ready')).toBe(200);
  const stopped = stop();
  const [ready, live, answer] = await Promise.all([
    probe(url, 'ready'),
    probe(url, 'live'),
    post(url, '{ hello }'),
  ]);
  expect([ready, live, answer.status]).toEqual([503, 200, 200]);
  await stopped;
});

test('an operation that outlasts the timeout is cut, with a warning', async () => {
  const { url, stop, held, lines } = await startShop({ shutdown: { timeout: 50 } });
  const answer = post(url, '{ held }').catch((error) => error);
  await vi.waitUntil(() => held.length === 1, 10_000);
  await stop();
  expect((await answer).code).toBe('ECONNRESET');
  expect(lines).toContainEqual({ level: 'warn', message: 'Operations were still running at shutdown' });
});
