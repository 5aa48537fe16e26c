import { describe, expect, test } from 'vitest';
import { onEveryDialect, statementsOf } from '../../subgraph/test/support/harness.js';
import { booksById, prepareCatalog } from './support/catalog.js';
import { codeOf, post, scrape, send } from './support/clients.js';
import { startCollector } from './support/collector.js';
import { bearer, secret } from './support/tokens.js';

const nested = '{ authors(filter: { name: { neq: "hunter2" } }) { name books { title } } }';

onEveryDialect(prepareCatalog, (db) => {
  test('1,000 representations over HTTP cost one statement', async () => {
    const { url } = await db.serve();
    const ids = Array.from({ length: 1000 }, (_, index) => 1000 - index);
    const statements = await statementsOf(db, async () => {
      const { _entities } = (await post(url, booksById(ids))).data;
      expect(_entities).toHaveLength(1000);
      expect(_entities.slice(-6).map((book) => book?.title)).toEqual([
        undefined,
        'Anon',
        'Reef',
        'Tide',
        'Salt',
        'Sea',
      ]);
    });
    expect(statements).toHaveLength(1);
  });

  test('a token decides which rows and fields its caller sees', async () => {
    const Book = {
      access: { read: ({ authorId }) => (authorId ? { authorId } : { genre: 'poetry' }) },
      fields: { price: { requiresScopes: [['prices']], nullable: true } },
    };
    const context = ({ auth }) => ({ authorId: auth?.subject });
    const { url } = await db.serve({ entities: { Book }, jwt: { secret }, context });
    const as = async (claims) => ({ authorization: await bearer(claims) });
    expect((await post(url, '{ books { title } }')).data.books).toEqual([
      { title: 'Salt' },
      { title: 'Anon' },
    ]);
    expect((await post(url, booksById([1, 3]), await as({ sub: '2' }))).data._entities).toEqual([
      null,
      { title: 'Tide' },
    ]);
    const prices = '{ books { price } }';
    expect(codeOf(await post(url, prices))).toBe('UNAUTHENTICATED');
    expect(codeOf(await post(url, prices, await as({ sub: '2' })))).toBe('FORBIDDEN');
    expect(
      Number((await post(url, prices, await as({ sub: '2', scope: 'prices' }))).data.books[0].price),
    ).toBe(20);
  });

  test('a database error is logged without its values, and hidden even in development', async () => {
    const { url, lines } = await db.serve();
    const tables = db.sequelize.getQueryInterface();
    await tables.renameTable('Tags', 'Gone');
    const answer = await post(url, '{ tags(filter: { name: { eq: "hunter2" } }) { name } }').finally(() =>
      tables.renameTable('Gone', 'Tags'),
    );
    expect(answer.errors).toMatchObject([
      { message: 'Internal server error.', extensions: { code: 'INTERNAL_SERVER_ERROR' } },
    ]);
    expect(answer.text).not.toMatch(/Tags|select/);
    expect(lines.find(({ level }) => level === 'error').error.message).toContain('Tags');
    expect(JSON.stringify(lines)).not.toContain('hunter2');
  });

  test('each statement is a span under its operation, without its values', async () => {
    const collector = await startCollector();
    const { url, stop } = await db.serve({ tracing: { url: collector.url } });
    await post(url, `query Shelf ${nested}`);
    await stop();
    const { traceId, spanId } = collector.spans.find(({ name }) => name === 'query Shelf');
    const system = db.dialect === 'postgres' ? 'postgresql' : db.dialect;
    expect(collector.spans.filter(({ name }) => name === 'SELECT')).toMatchObject(
      ['Authors', 'Books'].map((table) => ({
        traceId,
        parentSpanId: spanId,
        attributes: { 'db.system.name': system, 'db.query.text': expect.stringContaining(table) },
      })),
    );
    expect(JSON.stringify(collector.spans)).not.toContain('hunter2');
  });

  test('writes are spans too, failed ones included, and carry no value either', async () => {
    const collector = await startCollector();
    const { url, stop } = await db.serve({
      entities: { Book: { mutations: true } },
      tracing: { url: collector.url },
    });
    const create = 'mutation { createBook(input: { title: "hunter2", isbn: "hunter2" }) { id } }';
    const { id } = (await post(url, create)).data.createBook;
    expect(codeOf(await post(url, create))).toBe('CONFLICT');
    await post(url, `mutation { deleteBook(id: ${id}) { id } }`);
    await stop();
    const writes = collector.spans.filter(({ name }) => ['INSERT', 'DELETE'].includes(name));
    expect(writes.map(({ name, attributes }) => [name, attributes['error.type']])).toEqual([
      ['INSERT', undefined],
      ['INSERT', 'SequelizeUniqueConstraintError'],
      ['DELETE', undefined],
    ]);
    expect(writes[2].attributes['db.query.text']).toMatch(/^DELETE FROM .Books. WHERE .id. = \?/);
    expect(JSON.stringify(collector.spans)).not.toContain('hunter2');
    expect(db.sequelize.hasHook('beforeQuery')).toBeFalsy();
  });

  test('metrics count statements and batch sizes, and probes are not among them', async () => {
    const { url } = await db.serve({ metrics: true });
    await post(url, booksById([1, 2, 3, 4], 'author { name }'));
    expect((await send(new URL('/health/ready', url))).status).toBe(200);
    expect((await scrape(url)).split('\n')).toEqual(
      expect.arrayContaining([
        `seqfed_statement_duration_seconds_count{dialect="${db.dialect}",outcome="ok"} 2`,
        'seqfed_batch_size_sum{type="Book"} 4',
        'seqfed_batch_size_sum{type="Author"} 2',
      ]),
    );
  });

  describe('x-seqfed-explain', () => {
    const explain = { 'x-seqfed-explain': '1' };

    test('lists the statements of the operation that asks, and of no other', async () => {
      const { url } = await db.serve();
      const [shelf, tags, plain] = await Promise.all([
        post(url, nested, explain),
        post(url, '{ tags { name } }', explain),
        post(url, nested),
      ]);
      const from = (table) => ({
        sql: expect.stringContaining(table),
        start: expect.any(Number),
        duration: expect.any(Number),
      });
      expect(shelf.extensions.statements).toEqual([from('Authors'), from('Books')]);
      expect(tags.extensions.statements).toEqual([from('Tags')]);
      expect([plain.data, plain.extensions]).toEqual([shelf.data, undefined]);
    });

    test('does nothing in production', async () => {
      const answer = await post((await db.serve({ production: true })).url, nested, explain);
      expect([answer.data.authors.length, answer.extensions]).toEqual([3, undefined]);
    });
  });
});
