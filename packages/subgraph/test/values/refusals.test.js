import { graphql } from 'graphql';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { describe, expect, test, vi } from 'vitest';
import { connect } from '../../../../test/support/databases.js';
import { ask, entitiesQuery, onEveryDialect, refusal, run, subgraphOf } from '../support/harness.js';
import { refusedWrite } from '../write/support.js';
import { isMysql, modelOver, plainSql } from './support.js';

const { INTEGER, BIGINT, STRING, DECIMAL } = DataTypes;
const uuids = ['a', 'b'].map((start) => `${start}0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11`);

onEveryDialect(
  () => {},
  (db) => {
    const fails = async (model, field) => {
      const { code, paths } = await refusedWrite(db, subgraphOf([entity(model, { mutations: true })]), field);
      return [code, ...paths];
    };

    // Any column of SQLite holds any text.
    test.runIf(db.dialect !== 'sqlite')(
      'a key that its column cannot hold spoils only its own slot',
      async () => {
        const real = isMysql(db) ? 'VARCHAR(36) CHARSET utf8mb3' : 'UUID';
        const Tag = await modelOver(db, 'Tag', `code ${real} PRIMARY KEY`, {
          code: { type: STRING, primaryKey: true },
        });
        const Post = await modelOver(db, 'Post', 'id INTEGER PRIMARY KEY, code VARCHAR(36)', {
          code: STRING,
        });
        Post.belongsTo(Tag, { foreignKey: 'code', constraints: false });
        const codes = [uuids[0], '😀', uuids[1], '🙂', '😀'];
        await Tag.bulkCreate(uuids.map((code) => ({ code })));
        await Post.bulkCreate(codes.map((code, at) => ({ id: at + 1, code })));
        const subgraph = subgraphOf([entity(Tag), entity(Post)]);
        const tags = codes.map((code) => (uuids.includes(code) ? { code } : null));

        const variables = { representations: codes.map((code) => ({ __typename: 'Tag', code })) };
        const { data, errors } = await run(subgraph, entitiesQuery('... on Tag { code }'), { variables });
        expect(data._entities).toEqual(tags);
        expect(
          errors.map(({ path, extensions }) => [path[1], extensions.code, extensions.issues[0].path]),
        ).toEqual([1, 3, 4].map((at) => [at, 'BAD_USER_INPUT', ['representations', at, 'code']]));
        expect((await ask(subgraph, '{ posts { tag { code } } }')).posts).toEqual(
          tags.map((tag) => ({ tag })),
        );
        await Tag.sequelize.transaction(async (transaction) => {
          const within = subgraphOf([entity(Tag), entity(Post)], { transaction: () => transaction });
          const [byKey, related] = await Promise.all([
            run(within, entitiesQuery('... on Tag { code }'), { variables }),
            ask(within, '{ posts { tag { code } } }'),
          ]);
          expect(byKey).toEqual({ data, errors });
          expect(related.posts).toEqual(tags.map((tag) => ({ tag })));
          expect(await Tag.count({ transaction })).toBe(2);
          if (db.dialect !== 'postgres') return;
          const sent = vi.spyOn(transaction.connection, 'query');
          await run(within, entitiesQuery('... on Tag { code }'), { variables });
          const texts = sent.mock.calls.map(([query]) => query.text ?? query);
          sent.mockRestore();
          expect(texts.filter((text) => /^DO /.test(text))).toHaveLength(1);
        });
        expect(await refusal(subgraph, '{ tag(code: "😀") { code } }')).toMatchObject({
          code: 'BAD_USER_INPUT',
          issues: [{ path: ['code'] }],
        });
        expect(await fails(Tag, 'deleteTag(code: "😀") { code }')).toEqual(['BAD_USER_INPUT', 'code']);
        expect(await fails(Tag, 'createTag(input: { code: "😀" }) { code }')).toEqual([
          'BAD_USER_INPUT',
          'input.code',
        ]);
      },
    );

    test.runIf(db.dialect !== 'sqlite')(
      'a value that its column cannot hold is refused with its field',
      async () => {
        const special = isMysql(db) ? 'VARCHAR(36) CHARSET latin1' : 'UUID';
        const columns = `id INTEGER PRIMARY KEY, small SMALLINT, short VARCHAR(3), price DECIMAL(4, 2), special ${special}, note VARCHAR(50)`;
        const id = { type: INTEGER, primaryKey: true };
        const Crate = await modelOver(db, 'Crate', columns, {
          id,
          small: INTEGER,
          short: STRING,
          price: DECIMAL,
          special: STRING,
          note: STRING,
        });
        await Crate.create({ id: 1 });
        const fitting = { small: 1, short: '"a"', price: 1, note: '"ab"' };
        for (const [name, value] of Object.entries({
          small: 40_000,
          short: '"abcd"',
          price: 100,
          special: '"😀"',
        })) {
          const input = Object.entries({ ...fitting, [name]: value }).map((entry) => entry.join(': '));
          for (const field of [
            `createCrate(input: { id: 2, ${input} })`,
            `updateCrate(id: 1, input: { ${input} })`,
          ])
            expect(await fails(Crate, `${field} { id }`), field).toEqual(['BAD_USER_INPUT', `input.${name}`]);
        }
      },
    );

    test.runIf(db.dialect === 'sqlite')(
      'a value that a strict table refuses is refused with its field',
      async () => {
        await plainSql(db, 'CREATE TABLE strict (id INTEGER PRIMARY KEY, size INTEGER, note TEXT) STRICT');
        const Crate = db.sequelize.define('Crate', { size: STRING, note: STRING }, { tableName: 'strict' });
        expect(await fails(Crate, 'createCrate(input: { size: "large", note: "a" }) { id }')).toEqual([
          'BAD_USER_INPUT',
          'input.size',
        ]);
      },
    );

    test.runIf(isMysql(db))('JSON that nests too deeply is refused with its field', async () => {
      const Page = db.sequelize.define('Page', { body: DataTypes.JSON, title: STRING });
      await Page.sync();
      const field = `createPage(input: { title: "a", body: ${'['.repeat(150)}${']'.repeat(150)} }) { id }`;
      expect(await fails(Page, field)).toEqual(['BAD_USER_INPUT', 'input.body']);
    });

    test('a generated column that the model does not know of refuses a value', async () => {
      const columns =
        'id INTEGER PRIMARY KEY, side INTEGER, area INTEGER GENERATED ALWAYS AS (side * side) STORED';
      const Tile = await modelOver(db, 'Tile', columns, {
        id: { type: INTEGER, primaryKey: true },
        side: INTEGER,
        area: INTEGER,
      });
      await Tile.create({ id: 1, side: 2 });
      for (const field of [
        'createTile(input: { id: 2, side: 3, area: 1 })',
        'updateTile(id: 1, input: { side: 3, area: 1 })',
      ])
        expect(await fails(Tile, `${field} { id }`)).toEqual(['BAD_USER_INPUT', 'input.area']);
    });

    const views = [
      ['grouped', 'VIEW', 'SELECT id, SUM(amount) AS amount FROM base GROUP BY id'],
      ['united', 'VIEW', 'SELECT id, amount FROM base UNION ALL SELECT id + 10, amount FROM base'],
      ...(db.dialect === 'postgres'
        ? [
            ['joined', 'VIEW', 'SELECT a.id, b.amount FROM base a JOIN base b USING (id)'],
            ['kept', 'MATERIALIZED VIEW', 'SELECT * FROM base'],
          ]
        : []),
    ];
    test.each(views)('a %s view refuses every write', async (name, kind, select) => {
      await plainSql(
        db,
        `CREATE TABLE ${name}_base (id INTEGER, amount INTEGER)`,
        `INSERT INTO ${name}_base VALUES (1, 5)`,
        `CREATE ${kind} ${name} AS ${select.replaceAll('base', `${name}_base`)}`,
      );
      const Total = db.sequelize.define(
        'Total',
        { id: { type: INTEGER, primaryKey: true }, amount: INTEGER },
        { tableName: name },
      );
      expect(await fails(Total, 'createTotal(input: { id: 2, amount: 1 }) { id }')).toEqual([
        'BAD_USER_INPUT',
        'input.id',
        'input.amount',
      ]);
      expect(await fails(Total, 'updateTotal(id: 1, input: { amount: 1 }) { id }')).toEqual([
        'BAD_USER_INPUT',
        'input.amount',
      ]);
      expect(await fails(Total, 'deleteTotal(id: 1) { id }')).toEqual(['BAD_USER_INPUT', '']);
    });

    test('a JSON number too large to be exact is refused as an ID, and a literal is exact', async () => {
      const Coin = db.sequelize.define('Coin', {
        id: { type: BIGINT, primaryKey: true },
        code: { type: STRING, unique: true },
        worth: DECIMAL(20, 6),
      });
      await Coin.sync();
      await Coin.bulkCreate(
        ['9007199254740992', '9007199254740993'].map((id, at) => ({
          id,
          code: id,
          worth: at ? 1500 : 0.015,
        })),
      );
      const subgraph = subgraphOf([entity(Coin, { keys: ['id', 'code'] })]);
      const rounded = Number('9007199254740993');
      for (const [query, variables] of [
        ['query ($id: ID!) { coin(id: $id) { id } }', { id: rounded }],
        [
          'query ($f: CoinFilter) { coins(filter: $f) { id } }',
          { f: { or: [{ id: { in: [1, rounded] } }] } },
        ],
        [entitiesQuery('__typename'), { representations: [{ __typename: 'Coin', id: rounded }] }],
        [entitiesQuery('__typename'), { representations: [{ __typename: 'Coin', code: rounded }] }],
      ]) {
        expect(await refusal(subgraph, query, { variables })).toMatchObject({
          code: 'BAD_USER_INPUT',
          message: expect.stringContaining('Expected a string'),
        });
      }
      const { errors } = await graphql({
        schema: subgraph.schema,
        source: entitiesQuery('__typename'),
        variableValues: { representations: [{ __typename: 'Coin', id: rounded }] },
        contextValue: {},
      });
      expect(errors.map(({ message }) => message)).toEqual([expect.stringContaining('Expected a string')]);
      const literals =
        '{ coin(id: 9007199254740993) { id } coins(filter: { worth: { in: [1.5e3, 15E-3] } }) { worth } }';
      expect(await ask(subgraph, literals)).toEqual({
        coin: { id: '9007199254740993' },
        coins: [{ worth: '0.015000' }, { worth: '1500.000000' }],
      });
    });
  },
);

describe('a refused value', () => {
  const wrong = [
    ['DateTime', '2024-01-05T10:00:00', '"2024-01-05T10:00:00Z"'],
    ['DateTime', '2023-02-29T10:00:00Z', 'ISO 8601'],
    ['Date', '05.01.2024', 'YYYY-MM-DD'],
    ['Time', '9:00', 'HH:MM'],
    ['Decimal', '12,5', '"12.50"'],
    ['BigInt', 1.5, 'a whole number'],
    ['UnsignedInt', -1, 'from 0'],
    ['UUID', 'abc', 'hexadecimal'],
    ['Byte', 'hello world', 'base64'],
    ['Duration', '1 day', '"P1DT12H"'],
    ['IP', 'localhost', 'IPv4'],
    ['MAC', 'abc', '"08:00:2b:01:02:03"'],
    ['JSONObject', 'abc', 'an object'],
    ['GeoJSON', 'abc', '"Point"'],
    ['Range', 'abc', 'two bounds'],
  ];

  test.each(wrong)('of %s, %j, is told the form that is wanted', async (scalar, value, form) => {
    const Thing = connect('sqlite::memory:').define('Thing', {});
    const subgraph = subgraphOf([entity(Thing)], { typeDefs: `type Query { take(value: ${scalar}): Int }` });
    for (const [query, variables] of [
      [`{ take(value: ${JSON.stringify(value)}) }`],
      [`query ($value: ${scalar}) { take(value: $value) }`, { value }],
    ]) {
      const { message } = await refusal(subgraph, query, { variables });
      expect(message).toMatch(new RegExp(`(^| )${scalar} cannot represent .*\\. Expected `));
      expect(message.split('Expected ').at(-1)).toContain(form);
    }
  });
});
