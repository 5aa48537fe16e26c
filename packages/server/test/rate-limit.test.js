import { randomUUID } from 'node:crypto';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { setting } from '../../../test/support/databases.js';
import { startRelay } from '../../../test/support/relay.js';
import { codeOf, post, resultsOf, socketClient } from './support/clients.js';
import { startShop } from './support/shop.js';
import { bearer, secret } from './support/tokens.js';

async function statuses(url, requests) {
  const found = [];
  for (const headers of requests) found.push((await post(url, '{ hello }', headers)).status);
  return found;
}

describe('in memory', () => {
  test('a caller past the limit gets 429 and when to come back, on every transport', async () => {
    const { url } = await startShop({ rateLimit: { requests: 2, windowSeconds: 600 } });
    expect(await statuses(url, [{}, {}])).toEqual([200, 200]);
    const refused = await post(url, '{ hello }');
    expect([refused.status, codeOf(refused)]).toEqual([429, 'LIMIT_EXCEEDED']);
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(500);
    expect((await resultsOf(socketClient(url), '{ hello }')).map(codeOf)).toEqual(['LIMIT_EXCEEDED']);
  });

  test('each subject has its own count', async () => {
    const { url } = await startShop({ jwt: { secret }, rateLimit: { requests: 1 } });
    const as = async (sub) => ({ authorization: await bearer({ sub }) });
    expect(await statuses(url, [await as('ada'), await as('bo'), {}, await as('ada')])).toEqual([
      200, 200, 200, 429,
    ]);
  });

  test.each([
    [0, ['192.0.2.1', '192.0.2.2'], [200, 429]],
    [1, ['192.0.2.1', '192.0.2.2', '192.0.2.9, ::ffff:192.0.2.1'], [200, 200, 429]],
    [1, ['2001:db8::1', '2001:db8:0:1::1', '2001:db8:0:0:a:b:c:d'], [200, 200, 429]],
  ])('with %i trusted proxies, X-Forwarded-For of %j gets %j', async (trustProxy, addresses, expected) => {
    const { url } = await startShop({ trustProxy, rateLimit: { requests: 1 } });
    expect(
      await statuses(
        url,
        addresses.map((address) => ({ 'x-forwarded-for': address })),
      ),
    ).toEqual(expected);
  });
});

const redis = setting('TEST_REDIS_URL');

async function relayToRedis() {
  const relay = await startRelay(redis);
  onTestFinished(relay.close);
  return relay;
}

describe.skipIf(!redis)('in Redis', () => {
  const startOn = (url) =>
    startShop({ rateLimit: { requests: 1, redis: url, key: ({ req }) => req.headers['x-api-key'] } });

  async function sharesCount(first, second) {
    const caller = { 'x-api-key': randomUUID() };
    return `${await statuses(first.url, [caller])} ${await statuses(second.url, [caller])}` === '200 429';
  }

  test('two instances share a count, fall back to memory in an outage, and share again after it', async () => {
    const relay = await relayToRedis();
    const [first, second] = [await startOn(relay.url), await startOn(redis)];
    expect(await sharesCount(first, second)).toBe(true);
    relay.cut();
    expect(await sharesCount(first, second)).toBe(false);
    expect(await sharesCount(first, first)).toBe(true);
    relay.restore();
    await vi.waitUntil(() => sharesCount(first, second), 20_000);
  });

  test('an instance starts and warns while Redis is away', async () => {
    const relay = await relayToRedis();
    relay.cut();
    const alone = await startOn(relay.url);
    expect(await sharesCount(alone, alone)).toBe(true);
    expect(alone.lines.filter(({ level }) => level === 'warn').map(({ message }) => message)).toEqual([
      'Redis is unreachable; rate limits count in memory',
    ]);
  });
});
