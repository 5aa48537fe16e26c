import { Trace } from '@apollo/usage-reporting-protobuf';
import { describe, expect, test } from 'vitest';
import { onEveryDialect, statementsOf } from '../../subgraph/test/support/harness.js';
import { booksById, prepareCatalog } from './support/catalog.js';
import { post } from './support/clients.js';

const ftv1 = { 'apollo-federation-include-trace': 'ftv1' };
const traceOf = ({ extensions }) => Trace.decode(Buffer.from(extensions.ftv1, 'base64'));

function pathsOf({ child }, prefix = []) {
  return child.flatMap((node) => {
    const path = [...prefix, node.responseName || node.index];
    return node.child.length > 0 ? pathsOf(node, path) : [path.join('.')];
  });
}

function tests(db) {
  describe('federated tracing', () => {
    test('times each field of _entities, with the same answer and statements as without', async () => {
      const { url } = await db.serve();
      const operation = booksById([1, 3], 'title author { name }');
      const answers = [];
      const ask = (headers) =>
        statementsOf(db, async () => answers.push(await post(url, operation, headers)));
      expect([await ask(), await ask(ftv1), await ask()].map(({ length }) => length)).toEqual([2, 2, 2]);
      const [before, traced, after] = answers;
      expect([traced.data, after.text]).toEqual([before.data, before.text]);
      expect(pathsOf(traceOf(traced).root).sort()).toEqual([
        '_entities.0.author.name',
        '_entities.0.title',
        '_entities.1.author.name',
        '_entities.1.title',
      ]);
    });

    test('marks the field that failed', async () => {
      const { url } = await db.serve();
      const answer = await post(url, '{ books(limit: -1) { title } }', ftv1);
      expect(traceOf(answer).root.child).toMatchObject([
        { responseName: 'books', error: [expect.anything()] },
      ]);
    });
  });

  describe('@cacheControl', () => {
    const entities = {
      Book: {
        cacheControl: { maxAge: 60 },
        fields: { price: { cacheControl: { maxAge: 5, scope: 'PRIVATE' } } },
      },
    };

    test.each([
      ['a type’s hint', '{ books { title } }', 'max-age=60, public'],
      ['a field’s stricter hint', '{ book(id: 1) { price } }', 'max-age=5, private'],
      ['_entities', booksById([1, 2]), 'max-age=60, public'],
      ['a type without a hint', '{ books { author { name } } }', 'no-store'],
      ['an error', '{ books(limit: -1) { title } }', 'no-store'],
    ])('%s', async (_, operation, policy) => {
      const { url } = await db.serve({ entities });
      expect((await post(url, operation)).headers['cache-control']).toBe(policy);
    });

    test('an answer to a caller with credentials is kept out of shared caches', async () => {
      const { url } = await db.serve({ entities, cors: { origins: '*' } });
      const headersFor = async (sent) => (await post(url, '{ books { title } }', sent)).headers;
      expect((await headersFor({ cookie: 'session=1' }))['cache-control']).toBe('max-age=60, private');
      expect((await headersFor({ authorization: 'Bearer a' }))['cache-control']).toBe('max-age=60, private');
      expect((await headersFor({})).vary).toBe('Origin, Authorization, Cookie');
    });

    test('its plugin runs only for a schema that has hints', async () => {
      const hasPlugin = async (options) => {
        const typeDefs = 'extend type Query { hinted: Boolean }';
        const resolvers = { Query: { hinted: (_, __, ___, info) => 'cacheControl' in info } };
        const { url } = await db.serve({ ...options, subgraph: { typeDefs, resolvers } });
        return (await post(url, '{ hinted }')).data.hinted;
      };
      expect([await hasPlugin({}), await hasPlugin({ entities })]).toEqual([false, true]);
    });
  });
}

onEveryDialect(prepareCatalog, tests, { only: ['sqlite'] });
