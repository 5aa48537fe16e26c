import { execute, parse } from 'graphql';
import { DataTypes } from 'sequelize';
import { entity, representationOf } from 'sequelize-federation';
import { expect, test } from 'vitest';
import {
  ask,
  entitiesQuery,
  onEveryDialect,
  refusal,
  resolveEntities,
  run,
  statementsOf,
  subgraphOf,
} from '../support/harness.js';

const uuid = '0a1b2c3d-0000-4000-8000-00000000000f';
const [even, odd] = ['9007199254740992', '9007199254740993'];
const range = (count) => Array.from({ length: count }, (_, index) => index + 1);

async function prepare({ sequelize }) {
  const { STRING, INTEGER, BIGINT, UUID } = DataTypes;
  const Shop = sequelize.define('Shop', { id: { type: UUID, primaryKey: true }, name: STRING });
  const Item = sequelize.define('Item', {
    sku: { type: STRING, unique: true },
    shelf: INTEGER,
    place: STRING,
    weight: INTEGER,
  });
  const Ledger = sequelize.define('Ledger', { id: { type: BIGINT, primaryKey: true }, name: STRING });
  Item.belongsTo(Shop, { as: 'shop' });
  Ledger.belongsTo(Ledger, { as: 'parent' });
  Ledger.hasMany(Ledger, { as: 'children', foreignKey: 'parentId' });
  await sequelize.sync();
  await Shop.create({ id: uuid, name: 'Corner' });
  await Item.bulkCreate(
    range(1000).map((n) => ({ sku: `sku-${n}`, shelf: n % 10, place: `p${n}`, weight: n, shopId: uuid })),
  );
  await Ledger.bulkCreate([
    { id: even, name: 'even' },
    { id: odd, name: 'odd', parentId: even },
    { id: '1', name: 'one', parentId: odd },
  ]);
  const shipping = {
    type: 'String',
    needs: ['weight'],
    requires: 'zone',
    resolve: (row) => `${row.weight} to ${row.zone}, not ${representationOf(row).weight}`,
  };
  const subgraph = subgraphOf([
    entity(Shop),
    entity(Ledger),
    entity(Item, {
      keys: ['id', 'sku', 'shelf place', 'place shop { id }'],
      external: { zone: 'String' },
      computed: { shipping },
    }),
  ]);
  return { subgraph, Item };
}

const item = (key) => ({ __typename: 'Item', ...key });
const selection = '... on Item { sku } ... on Shop { name }';

onEveryDialect(prepare, (db) => {
  const mixed = [
    item({ id: '7' }),
    { __typename: 'Shop', id: uuid.toUpperCase() },
    item({ sku: 'sku-2' }),
    item({ id: 7 }),
    item({ id: '5000' }),
    item({ shelf: 3, place: 'p13' }),
    item({ place: 'p4', shop: { id: uuid } }),
    item({ shelf: 4, place: 'p13' }),
    item({ id: '1' }),
  ];
  const [seven, corner] = [{ sku: 'sku-7' }, { name: 'Corner' }];
  const expected = [
    seven,
    corner,
    { sku: 'sku-2' },
    seven,
    null,
    { sku: 'sku-13' },
    { sku: 'sku-4' },
    null,
    { sku: 'sku-1' },
  ];

  test('gives one slot for each representation, in order, each equal to a single lookup', async () => {
    expect(await resolveEntities(db.subgraph, selection, mixed)).toEqual(expected);
    for (const [index, each] of mixed.entries()) {
      expect(await resolveEntities(db.subgraph, selection, [each])).toEqual([expected[index]]);
    }
  });

  test('runs one statement for each type and key, in any GraphQL server', async () => {
    const args = {
      schema: db.subgraph.schema,
      document: parse(entitiesQuery(selection)),
      variableValues: { representations: mixed },
    };
    const statements = await statementsOf(db, async () =>
      expect(await execute(args)).toEqual({ data: { _entities: expected } }),
    );
    expect(statements).toHaveLength(5);
  });

  test('a malformed representation spoils only its own slot', async () => {
    const representations = [
      item({ id: 'x' }),
      item({ id: 7 }),
      item({ weight: 1 }),
      { __typename: 'Shop', id: '1' },
      { __typename: 'Cart', id: 1 },
      item({ id: { gt: 0 } }),
      item({ id: '1'.repeat(30) }),
    ];
    const { data, errors } = await run(db.subgraph, entitiesQuery(selection), {
      variables: { representations },
    });
    expect(data._entities).toEqual([null, seven, null, null, null, null, null]);
    expect(errors.map(({ path, extensions }) => [path[1], extensions.code]).sort()).toEqual(
      [0, 2, 3, 4, 5, 6].map((slot) => [slot, 'BAD_USER_INPUT']),
    );
  });

  test.each([[null], ['Item'], [{ id: 1 }]])('%j is refused as a representation', async (representation) => {
    const variables = { representations: [representation] };
    expect(await refusal(db.subgraph, entitiesQuery(selection), { variables })).toMatchObject({
      code: 'BAD_USER_INPUT',
    });
  });

  test.each([
    ['id', (n) => ({ id: n })],
    ['sku', (n) => ({ sku: `sku-${n}` })],
    ['shelf place', (n) => ({ shelf: n % 10, place: `p${n}` })],
  ])('by "%s", 1,000 cost one statement and 50,000 are chunked', async (_, keyOf) => {
    const resolve = (count) =>
      resolveEntities(
        db.subgraph,
        '... on Item { weight }',
        range(count)
          .reverse()
          .map((n) => item(keyOf(n))),
      );
    expect(await statementsOf(db, () => resolve(1000))).toHaveLength(1);
    const found = await resolve(50_000);
    expect(found.findIndex(Boolean)).toBe(49_000);
    expect(found.slice(49_000).map(({ weight }) => weight)).toEqual(range(1000).reverse());
  });

  test('each further key has a root', async () => {
    const query = `{ itemByShelfAndPlace(shelf: 3, place: "p13") { id } itemByPlaceAndShopId(place: "p4", shopId: "${uuid}") { id } }`;
    expect(await ask(db.subgraph, query)).toEqual({
      itemByShelfAndPlace: { id: '13' },
      itemByPlaceAndShopId: { id: '4' },
    });
  });

  test('ids past 2^53 are exact when read, referenced and paged', async () => {
    const { ledgers } = await ask(db.subgraph, '{ ledgers { id parent { id } children { id } } }');
    expect(ledgers).toEqual([
      { id: '1', parent: { id: odd }, children: [] },
      { id: even, parent: null, children: [{ id: odd }] },
      { id: odd, parent: { id: even }, children: [{ id: '1' }] },
    ]);
    const representations = [odd, even].map((id) => ({ __typename: 'Ledger', id }));
    expect(await resolveEntities(db.subgraph, '... on Ledger { name }', representations)).toEqual([
      { name: 'odd' },
      { name: 'even' },
    ]);
    const page =
      'query ($after: String) { ledgersConnection(first: 2, after: $after) { nodes { id } pageInfo { endCursor } } }';
    const after = (await ask(db.subgraph, page)).ledgersConnection.pageInfo.endCursor;
    expect((await ask(db.subgraph, page, { variables: { after } })).ledgersConnection.nodes).toEqual([
      { id: odd },
    ]);
  });

  test('a @requires value reaches the resolver, and never overwrites a stored column', async () => {
    const representations = ['north', 'south'].map((zone) => item({ id: 5, zone, weight: 99 }));
    expect(await resolveEntities(db.subgraph, '... on Item { weight shipping }', representations)).toEqual([
      { weight: 5, shipping: '5 to north, not 99' },
      { weight: 5, shipping: '5 to south, not 99' },
    ]);
  });

  test('too many representations are refused before any statement', async () => {
    const subgraph = subgraphOf([entity(db.Item)], { limits: { representations: 2 } });
    const variables = { representations: range(3).map((id) => item({ id })) };
    const refuse = async () =>
      expect(await refusal(subgraph, entitiesQuery('__typename'), { variables })).toMatchObject({
        code: 'LIMIT_EXCEEDED',
      });
    expect(await statementsOf(db, refuse)).toEqual([]);
  });
});
