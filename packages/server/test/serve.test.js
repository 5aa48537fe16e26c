import { ApolloServerPluginCacheControl } from '@apollo/server/plugin/cacheControl';
import { Trace } from '@apollo/usage-reporting-protobuf';
import { GraphQLError } from 'graphql';
import { serve } from 'sequelize-federation';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { codeOf, post, resultsOf, send, socketClient } from './support/clients.js';
import { createShop, startShop } from './support/shop.js';
import { start } from './support/start.js';

/** Serves the shop, and counts the operations that take `subgraph.execute`. */
async function startCounted(options) {
  const { subgraph } = createShop();
  const execute = vi.fn(subgraph.execute);
  return { execute, ...(await start({ ...subgraph, execute }, options)) };
}

describe('starting', () => {
  test('answers at /graphql on loopback, through subgraph.execute', async () => {
    const { url, execute } = await startCounted();
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/graphql$/);
    const query = 'query ($r: [_Any!]!) { _entities(representations: $r) { ... on Book { title } } }';
    const { text } = await post(url, { query, variables: { r: [{ __typename: 'Book', id: '7' }] } });
    expect(text).toBe('{"data":{"_entities":[{"title":"Book 7"}]}}');
    expect(execute).toHaveBeenCalledOnce();
  });

  test('says where GraphQL is to those who miss it', async () => {
    const { url } = await startShop({ path: '/api' });
    expect((await post(url, '{ hello }')).data).toEqual({ hello: 'hello world' });
    expect(await send(new URL('/graphql', url))).toMatchObject({
      status: 404,
      text: 'Not found. GraphQL is at /api\n',
    });
  });

  test('explains a taken port', async () => {
    const { url, subgraph } = await startShop();
    const port = Number(new URL(url).port);
    await expect(serve(subgraph, { port })).rejects.toMatchObject({
      code: 'EADDRINUSE',
      message: `Cannot listen on 127.0.0.1:${port}: the port is taken. Stop the program that holds it, or choose another port.`,
    });
  });

  test('lists every bad option at once, and quotes no value', async () => {
    const options = { port: -1, sharedSecrets: 'x', jwt: { secret: 'hunter2' }, limits: { depht: 3 } };
    const { message } = await serve(createShop().subgraph, options).catch((error) => error);
    expect(message.split('\n')).toEqual([
      'The options of "shop" are not valid:',
      expect.stringMatching(/^ {2}sharedSecrets: no such option; there are .*sharedSecret, /),
      '  port: expected number to be >=0',
      '  jwt.secret: expected 32 characters or more',
      '  limits: Unrecognized key: "depht"',
    ]);
  });

  test('refuses arguments of the wrong kind', async () => {
    const { subgraph } = createShop();
    await expect(serve(subgraph.schema)).rejects.toThrow('Expected what createSubgraph returns.');
    await expect(serve(subgraph, { context: {} })).rejects.toThrow('"context" must be a function');
    await expect(serve(subgraph, { plugins: {} })).rejects.toThrow('"plugins" must be a list');
  });

  test('reports nothing to Apollo, serves no landing page and takes no signals, whatever the environment', async () => {
    vi.stubEnv('APOLLO_KEY', 'service:shop:not-a-key');
    vi.stubEnv('APOLLO_GRAPH_REF', 'shop@current');
    vi.stubEnv('APOLLO_SCHEMA_REPORTING', 'true');
    vi.stubEnv('NODE_ENV', 'development');
    const fetch = vi.fn(async () => Response.json({}));
    vi.stubGlobal('fetch', fetch);
    onTestFinished(() => void vi.unstubAllEnvs().unstubAllGlobals());
    const listeners = process.listenerCount('SIGTERM');
    const { url, stop, lines } = await startShop();
    expect(process.listenerCount('SIGTERM')).toBe(listeners);
    await post(url, '{ hello }');
    expect((await send(url, { headers: { accept: 'text/html,*/*' } })).text).not.toContain('<');
    await stop();
    expect(fetch).not.toHaveBeenCalled();
    expect(lines.filter(({ message }) => /report/i.test(message))).toEqual([]);
  });
});

describe('context', () => {
  test('is the request’s own even when the function returns one frozen object', async () => {
    const shared = Object.freeze({ shop: 'north' });
    const { url, contexts } = await startShop({ context: () => shared });
    await post(url, '{ caller }');
    contexts[0].scribble = true;
    await post(url, '{ caller }');
    expect(contexts[1].shop).toBe('north');
    expect(contexts[1].scribble).toBeUndefined();
  });

  test('keeps the class, getters and private fields of an instance', async () => {
    class Session {
      #user = 'ada';
      region = 'north';
      get user() {
        return this.#user;
      }
      greet() {
        return `hello ${this.#user}`;
      }
    }
    const session = Object.freeze(new Session());
    const { url, contexts } = await startShop({ context: async () => session });
    await post(url, '{ caller }');
    const [context] = contexts;
    expect(context).toBeInstanceOf(Session);
    expect([context.user, context.greet(), context.region]).toEqual(['ada', 'hello ada', 'north']);
    context.region = 'south';
    expect([context.region, session.region]).toEqual(['south', 'north']);
  });

  test('may bring an identity of its own', async () => {
    const context = ({ req }) => ({ auth: { subject: req.headers['x-user'], scopes: [], claims: {} } });
    const { url } = await startShop({ context });
    expect((await post(url, '{ caller }', { 'x-user': 'ada' })).data).toEqual({ caller: 'ada' });
  });

  test.each([
    [{ code: 'UNAUTHENTICATED' }, 401],
    [{ code: 'CLOSED', http: { status: 503, headers: new Map([['retry-after', '9']]) } }, 503],
  ])('refuses a request by throwing %j', async (extensions, status) => {
    const { url } = await startShop({
      context: () => Promise.reject(new GraphQLError('No.', { extensions })),
    });
    const answer = await post(url, '{ hello }');
    expect(answer.status).toBe(status);
    expect(answer.errors).toEqual([{ message: 'No.', extensions: { code: extensions.code } }]);
    expect(answer.headers['retry-after']).toBe(extensions.http?.headers.get('retry-after'));
  });

  test('that fails is logged and masked', async () => {
    const { url, lines } = await startShop({ context: () => 'ada' });
    expect(await post(url, '{ hello }')).toMatchObject({
      status: 500,
      errors: [{ message: 'Internal server error.' }],
    });
    expect(lines.find(({ level }) => level === 'error').error.message).toMatch(
      'must return an object, not a string',
    );
  });
});

describe('errors', () => {
  test.each([
    [false, 'No route to postgres://shop:hunter2@db/shop'],
    [true, 'Internal server error.'],
  ])('with production %s, an unexpected one reads "%s"', async (production, message) => {
    const { url } = await startShop({ production });
    const { errors } = await post(url, '{ broken forbidden }');
    expect(errors.map(({ message, path, extensions }) => [message, path, extensions])).toEqual([
      [message, ['broken'], { code: 'INTERNAL_SERVER_ERROR' }],
      ['Staff only.', ['forbidden'], { code: 'FORBIDDEN' }],
    ]);
  });

  test.each([
    [{ query: '{ hello' }, 'GRAPHQL_PARSE_FAILED'],
    [{ query: '{ helo }' }, 'GRAPHQL_VALIDATION_FAILED'],
    [{ query: 'query A { hello }', operationName: 'B' }, 'OPERATION_RESOLUTION_FAILURE'],
    [{ query: 'query A { hello } query B { hello }' }, 'OPERATION_RESOLUTION_FAILURE'],
    [{ query: 'query ($n: String) { hello(name: $n) }', variables: { n: 1 } }, 'BAD_USER_INPUT'],
    [{ query: 'query ($n: String!) { hello(name: $n) }' }, 'BAD_USER_INPUT'],
  ])('%j is %s, also in production', async (operation, code) => {
    const { url, lines } = await startShop({ production: true });
    const answer = await post(url, operation, { accept: 'application/graphql-response+json' });
    expect([answer.status, codeOf(answer)]).toEqual([400, code]);
    expect(lines.filter(({ level }) => level === 'error')).toEqual([]);
  });

  test('production hides the schema from all but composition', async () => {
    const { url } = await startShop({ production: true });
    const introspection = '{ ...F } fragment F on Query { __type(name: "Book") { name } }';
    expect((await post(url, introspection)).errors[0].message).toBe(
      'Introspection is turned off on this server.',
    );
    expect((await post(url, '{ helo }')).text).not.toContain('hello');
    expect((await resultsOf(socketClient(url), 'subscription { new }'))[0].errors[0].message).not.toContain(
      'news',
    );
    expect((await post(url, '{ __typename _service { sdl } }')).data._service.sdl).toContain('type Book');
  });
});

describe('Apollo features', () => {
  test('federated tracing is there for the request that asks, and for no other', async () => {
    const { url, execute } = await startCounted();
    const traced = await post(url, '{ book(id: 1) { title } }', {
      'apollo-federation-include-trace': 'ftv1',
    });
    const { root } = Trace.decode(Buffer.from(traced.extensions.ftv1, 'base64'));
    expect(root.child).toMatchObject([
      { responseName: 'book', child: [{ responseName: 'title', parentType: 'Book' }] },
    ]);
    const plain = await post(url, '{ book(id: 1) { title } }');
    expect([plain.data, plain.extensions]).toEqual([traced.data, undefined]);
    expect(execute).toHaveBeenCalledOnce();
  });

  test('a built-in plugin that the user configures replaces the default', async () => {
    const { url } = await startShop({ plugins: [ApolloServerPluginCacheControl({ defaultMaxAge: 5 })] });
    expect((await post(url, '{ hello }')).headers['cache-control']).toBe('max-age=5, public');
  });

  test('a plugin leaves the fast path only for operations whose fields it watches', async () => {
    const fields = [];
    const willResolveField = ({ info }) => void fields.push(info.fieldName);
    const executionDidStart = async ({ operationName }) =>
      operationName === 'Watched' ? { willResolveField } : {};
    const { url, execute } = await startCounted({
      plugins: [{ requestDidStart: async () => ({ executionDidStart }) }],
    });
    await post(url, 'query Watched { book(id: 1) { title } }');
    await post(url, '{ hello }');
    expect(fields).toEqual(['book', 'title']);
    expect(execute).toHaveBeenCalledOnce();
  });

  test('a plugin that refuses mutations cannot be bypassed over a WebSocket', async () => {
    const didResolveOperation = () =>
      Promise.reject(new GraphQLError('Read-only.', { extensions: { code: 'FORBIDDEN' } }));
    const { url, counts } = await startShop({
      plugins: [{ requestDidStart: async () => ({ didResolveOperation }) }],
    });
    expect((await resultsOf(socketClient(url), 'mutation { write }')).map(codeOf)).toEqual(['FORBIDDEN']);
    expect(counts.writes).toBe(0);
  });

  test('a plugin that fails to start fails serve', async () => {
    const plugins = [{ serverWillStart: () => Promise.reject(new Error('No licence.')) }];
    await expect(startShop({ plugins })).rejects.toThrow('No licence.');
  });
});
