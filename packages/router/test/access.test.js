import { startRouter } from 'sequelize-federation/router';
import { expect, test } from 'vitest';
import { codes, compose, route, serveSubgraphs, startGraph } from './support/graph.js';
import { jwt, signedIn } from './support/tokens.js';

const person = {
  __typename: 'Person',
  id: '1',
  name: 'Ada',
  email: 'a@x',
  pay: 9,
  notes: 'n',
  pin: '1',
  mood: 'OK',
};
const vault = { __typename: 'Vault', id: '2', name: 'Safe' };
const staff = () => ({
  people: [
    `interface Named { name: String }
     enum Mood @authenticated { OK }
     type Person implements Named @key(fields: "id") {
       id: ID! name: String mood: Mood
       email: String @authenticated
       pin: String! @authenticated
       pay: Int @requiresScopes(scopes: [["hr", "read"], ["admin"]])
       notes: String @policy(policies: [["manager"]])
     }
     type Vault implements Named @requiresScopes(scopes: [["admin"]]) { id: ID! name: String }
     union Thing = Person | Vault
     type Query { me: Person vault: Vault named: [Named] things: [Thing] }
     type Mutation { fire: Boolean! @requiresScopes(scopes: [["admin"]]) wave: Boolean }`,
    {
      Query: {
        me: () => person,
        vault: () => vault,
        named: () => [person, vault],
        things: () => [person, vault],
      },
      Mutation: { fire: () => true, wave: () => true },
    },
  ],
});
const policies = {
  manager: async ({ auth }) => {
    if (auth?.subject === 'crash') throw new Error('directory is down');
    return auth?.claims.manager;
  },
};
const start = (options) => startGraph(staff(), { jwt, policies, ...options });

test.each(['native', 'portable'])('each caller gets what the directives allow (%s)', async (planner) => {
  const { ask } = await start({ planner });
  const read = async (headers) => {
    const result = await ask('{ me { name email pay notes } }', { headers });
    return [Object.values(result.data.me), codes(result)];
  };
  const denied = (code, ...fields) => fields.map((field) => `me.${field}: ${code}`);
  const plain = [['Ada', 'a@x', null, null], denied('FORBIDDEN', 'pay', 'notes')];
  const anonymous = [['Ada', null, null, null], denied('UNAUTHENTICATED', 'email', 'pay', 'notes')];
  expect(await read()).toEqual(anonymous);
  expect(await read(await signedIn('a', { scope: 'admin', manager: true }))).toEqual([
    ['Ada', 'a@x', 9, 'n'],
    [],
  ]);
  expect(await read(await signedIn('a', { scope: 'read hr' }))).toEqual([
    ['Ada', 'a@x', 9, null],
    denied('FORBIDDEN', 'notes'),
  ]);
  expect(await read(await signedIn('a', { scope: 'hr', manager: 'truthy' }))).toEqual(plain);
  expect(await read(await signedIn('crash', { manager: true }))).toEqual(plain);
  expect(await read()).toEqual(anonymous);
});

test('a denied field is never asked of a subgraph, however it is selected', async () => {
  const { ask, subgraphs } = await start();
  for (const [query, data, denied] of [
    ['{ me { x: email } }', { me: { x: null } }, ['me.x']],
    ['{ me { ...F } } fragment F on Person { ... { email } }', { me: { email: null } }, ['me.email']],
    ['{ me { name pin } }', { me: null }, ['me.pin']],
    ['{ me { mood } }', { me: { mood: null } }, ['me.mood']],
    ['{ vault { __typename } }', { vault: null }, ['vault']],
    ['{ things { ... on Vault { id } } }', { things: [{}, null] }, ['things.1.id']],
    ['{ me { id email @skip(if: true) } }', { me: { id: '1' } }, []],
  ]) {
    const result = await ask(query);
    expect([result.data, codes(result)], query).toEqual([
      data,
      denied.map((path) => `${path}: UNAUTHENTICATED`),
    ]);
  }
  expect(subgraphs.people.requests.map(({ query }) => query).join()).not.toMatch(/email|pin|mood|vault/);
});

test('an interface is no way round the directives of its types', async () => {
  const { ask } = await start();
  const result = await ask('{ named { name } }', { headers: await signedIn('a') });
  expect(JSON.stringify(result)).not.toContain('Safe');
  expect(result.errors[0].extensions.code).toBe('FORBIDDEN');
});

test('a denied mutation does not run, nor do those after it once the response is lost', async () => {
  const { ask, subgraphs } = await start();
  const result = await ask('mutation { fire wave }', { headers: await signedIn('a') });
  expect([result.data, codes(result)]).toEqual([null, ['fire: FORBIDDEN']]);
  expect(subgraphs.people.requests).toEqual([]);
});

test('a field computed from a protected one is denied too', async () => {
  const subgraphs = await serveSubgraphs({
    people: [
      'type Person @key(fields: "id") { id: ID! email: String } type Query { me: Person x: Int @authenticated }',
      { Query: { me: () => person } },
    ],
    mail: [
      'type Person @key(fields: "id") { id: ID! email: String @external copy: String @requires(fields: "email") }',
      { Person: { copy: ({ email }) => email } },
    ],
  });
  // As an older composer would have let it through.
  const { ask } = await route(compose(subgraphs).replace('email: String', '$& @authenticated'), { jwt });
  expect(codes(await ask('{ me { copy } }'))).toEqual(['me.copy: UNAUTHENTICATED']);
  expect((await ask('{ me { copy } }', { headers: await signedIn('a') })).data.me.copy).toBe('a@x');
});

test('a directive is enforced under another name', async () => {
  const supergraph = compose(await serveSubgraphs(staff()))
    .replaceAll('@authenticated', '@member')
    .replace('authenticated/v0.1"', '$&, as: "member"');
  const { ask } = await route(supergraph, { jwt, policies });
  expect(codes(await ask('{ me { email } }'))).toEqual(['me.email: UNAUTHENTICATED']);
});

test('a bad token is refused outright', async () => {
  const { post } = await start();
  const response = await post({ query: '{ me { name } }' }, { authorization: 'Bearer nonsense' });
  expect([response.status, codes(await response.json())]).toEqual([401, [': UNAUTHENTICATED']]);
});

test('the router refuses to start, or to take an update, with a directive that it cannot enforce', async () => {
  const supergraph = compose(await serveSubgraphs(staff()));
  const starting = (options) => startRouter({ supergraph, port: 0, ...options });
  await expect(starting({ policies })).rejects.toThrow(/under @authenticated\. Set the router's "jwt"/);
  await expect(starting({ jwt })).rejects.toThrow('Person.notes is under the policy "manager"');
  const unknown = supergraph.replace('specs.apollo.dev/policy/', 'example.com/vault/');
  await expect(starting({ jwt, policies, supergraph: unknown })).rejects.toThrow(
    'needs https://example.com/vault/v0.1',
  );

  const { router, ask } = await startGraph({ open: ['type Query { hi: Int }', { Query: { hi: () => 1 } }] });
  await expect(router.update(supergraph)).rejects.toThrow('cannot serve this supergraph');
  expect(await ask('{ hi }')).toEqual({ data: { hi: 1 } });
});
