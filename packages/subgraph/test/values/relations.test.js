import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { idsOf } from '../query/support.js';
import { ask, onEveryDialect, subgraphOf } from '../support/harness.js';
import { isMysql, modelOver, plainSql } from './support.js';

const [first, second] = ['a', 'b'].map((start) => `${start}0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11`);
const { INTEGER, BIGINT, STRING, UUID, DECIMAL, ENUM, DATE, DATEONLY } = DataTypes;

/** The types of a key and a foreign key, two keys, and foreign keys: one for each, then some that match neither. */
const pairs = [
  ['text to an integer', INTEGER, STRING, [0, 7], ['0', '007', 'other', '7x', '', '9'.repeat(20)]],
  [
    'text to a bigint',
    BIGINT,
    STRING,
    ['-1', '9007199254740993'],
    ['-1', '9007199254740993', '9007199254740992'],
  ],
  ['text to a UUID', UUID, STRING, [first, second], [first, second.toUpperCase(), 'other']],
  ['an integer to text', STRING, INTEGER, ['1', '20', '03', '4x'], [1, 20, 3, 4]],
  ['a UUID to text', STRING, UUID, [first, second, 'other'], [first, second]],
  ['a bigint to an integer', INTEGER, BIGINT, [1, 2], [1, 2, '9007199254740993']],
  ['a decimal to an integer', INTEGER, DECIMAL(6, 2), [1, 2], [1, 2, 2.5]],
  ['text to a decimal', DECIMAL(10), STRING, [0, 7], ['0', '7.0', 'other', '7x', '']],
  ['a decimal to text', STRING, DECIMAL(10), ['1', '20', '03'], [1, 20, 3]],
  [
    'a timestamp to a day',
    DATEONLY,
    DATE,
    ['2024-01-05', '2024-01-06'],
    ['05T00', '06T10', '07T00'].map((time) => `2024-01-${time}:00:00Z`),
  ],
  ['text to an enum', ENUM('a', 'b'), STRING, ['a', 'b'], ['a', 'b', 'other']],
  ['an enum to text', STRING, ENUM('a', 'b', 'c'), ['a', 'b'], ['a', 'b', 'c']],
  ['an enum to another', ENUM('a', 'b'), ENUM('c', 'b', 'a'), ['a', 'b'], ['a', 'b', 'c']],
];

onEveryDialect(
  () => {},
  (db) => {
    test.each(pairs.map((pair, index) => [...pair, index]))(
      '%s filters and sorts as it reads',
      async (_, keyType, foreignType, keys, foreignKeys, index) => {
        const define = (name, attributes) =>
          db.sequelize.define(name, attributes, { tableName: `${name}_${index}` });
        const Barge = define('Barge', { code: { type: keyType, primaryKey: true }, size: INTEGER });
        const Permit = define('Permit', {
          id: { type: INTEGER, primaryKey: true },
          holder: foreignType,
          portId: INTEGER,
        });
        const Port = define('Port', {});
        const loose = { foreignKey: 'holder', constraints: false };
        Permit.belongsTo(Barge, loose);
        Barge.hasMany(Permit, loose);
        Port.hasMany(Permit, { foreignKey: 'portId', constraints: false });
        for (const model of [Barge, Port, Permit]) await model.sync();
        await Barge.bulkCreate(keys.map((code, at) => ({ code, size: 9 - at })));
        await Port.bulkCreate([{}, {}]);
        await Permit.bulkCreate(
          foreignKeys.map((holder, at) => ({ id: at + 1, holder, portId: at < 2 ? 1 : 2 })),
        );
        const via = { relations: { barges: { via: ['Permits', 'Barge'] } } };
        const subgraph = subgraphOf([entity(Barge), entity(Permit), entity(Port, via)]);

        const data = await ask(
          subgraph,
          `{
          permits { barge { size } }
          filtered: permits(filter: { barge: {} }) { id }
          sorted: permits(orderBy: { barge: { size: ASC } }, limit: 2) { id }
          barges(orderBy: { size: DESC }) { size permits { id } }
          held: barges(filter: { permits: { some: {} } }, orderBy: { size: DESC }) { size }
          counted: barges(filter: { permitsAggregate: { count: { eq: 1 } } }, orderBy: { size: DESC }) { size }
          ports { barges(orderBy: { size: DESC }) { size } }
          busy: ports(filter: { barges: { some: {} } }) { id }
        }`,
        );
        const both = [{ size: 9 }, { size: 8 }];
        expect(data.permits.map(({ barge }) => barge)).toEqual(foreignKeys.map((_, at) => both[at] ?? null));
        expect([data.filtered, data.sorted, data.busy].map(idsOf)).toEqual([[1, 2], [2, 1], [1]]);
        expect(data.ports).toEqual([{ barges: both }, { barges: [] }]);
        const read = data.barges.filter(({ permits }) => permits.length > 0).map(({ size }) => ({ size }));
        expect([data.held, data.counted]).toEqual([read, read]);
        expect(read[0]).toEqual(both[0]);
      },
    );

    test.runIf(isMysql(db))('columns of different collations filter as they read', async () => {
      const code = (collation) => `code VARCHAR(9) COLLATE ${collation}`;
      const Land = await modelOver(db, 'Land', `${code('utf8mb4_unicode_ci')} PRIMARY KEY`, {
        code: { type: STRING, primaryKey: true },
      });
      const Town = await modelOver(db, 'Town', `id INTEGER PRIMARY KEY, ${code('utf8mb4_general_ci')}`, {
        code: STRING,
      });
      Town.belongsTo(Land, { foreignKey: 'code', constraints: false });
      await plainSql(
        db,
        "INSERT INTO land_table VALUES ('nl')",
        "INSERT INTO town_table VALUES (1, 'NL'), (2, 'be')",
      );
      const query = '{ towns { land { code } } filtered: towns(filter: { land: {} }) { id } }';
      expect(await ask(subgraphOf([entity(Land), entity(Town)]), query)).toEqual({
        towns: [{ land: { code: 'nl' } }, { land: null }],
        filtered: [{ id: '1' }],
      });
    });

    test.runIf(db.dialect === 'postgres').each(['VARCHAR(9)', 'TEXT'])(
      'padding does not count between CHAR and %s',
      async (type) => {
        const suffix = type.slice(0, 4).toLowerCase();
        const over = (name, columns, attributes) =>
          modelOver(db, name, columns, attributes, { tableName: `${name.toLowerCase()}_${suffix}` });
        const Depot = await over('Depot', 'code CHAR(5) PRIMARY KEY, id INTEGER', {
          code: { type: STRING, primaryKey: true },
          id: INTEGER,
        });
        const Van = await over('Van', `id INTEGER PRIMARY KEY, code ${type}`, { code: STRING });
        const loose = { foreignKey: 'code', constraints: false };
        Depot.hasMany(Van, loose);
        Van.belongsTo(Depot, loose);
        await plainSql(
          db,
          `CREATE INDEX ON van_${suffix} (code)`,
          `INSERT INTO depot_${suffix} VALUES ('ab', 1), ('cd', 2), ('ef', 3)`,
          `INSERT INTO van_${suffix} VALUES (1, 'ab'), (2, 'ab   '), (3, 'ab '), (4, 'cd       '), (5, 'ab 0'), (6, 'efg')`,
        );
        const subgraph = subgraphOf([
          entity(Depot),
          entity(Van, { relations: { fleet: { via: ['Depot', 'Vans'] } } }),
        ]);
        const data = await ask(
          subgraph,
          `{
          depots { vans { id } vansAggregate { count } }
          depot(code: "ab") { vans { id } }
          used: depots(filter: { vans: { some: {} } }) { id }
          vans { depot { id } fleet { id } }
          housed: vans(filter: { depot: {} }) { id }
          withFirst: vans(filter: { fleet: { some: { id: { eq: 1 } } } }) { id }
        }`,
        );
        const vans = [[1, 2, 3], [4], []];
        expect(data.depots.map((depot) => idsOf(depot.vans))).toEqual(vans);
        expect(data.depots.map((depot) => depot.vansAggregate.count)).toEqual([3, 1, 0]);
        expect(data.vans.map(({ depot }) => depot?.id)).toEqual([1, 1, 1, 2, undefined, undefined]);
        expect(data.vans.map(({ fleet }) => idsOf(fleet))).toEqual([0, 0, 0, 1, 2, 2].map((at) => vans[at]));
        expect([data.depot.vans, data.used, data.housed, data.withFirst].map(idsOf)).toEqual([
          vans[0],
          [1, 2],
          [1, 2, 3, 4],
          vans[0],
        ]);
        if (type !== 'TEXT') {
          const included = await Depot.findAll({ include: Van, order: ['id', [Van, 'id']] });
          expect(included.map((depot) => idsOf(depot.Vans))).toEqual(vans);
        }

        // A nested write finds the same rows, in a batch too.
        const writable = subgraphOf([Depot, Van].map((model) => entity(model, { mutations: true })));
        const changed = await ask(
          writable,
          `mutation {
            one: updateDepot(code: "ab", input: { vans: { remove: [{ id: 3 }] } }) { vans { id } }
            many: updateDepots(inputs: [{ code: "ab", vans: { set: [{ id: 2 }] } }, { code: "cd", vans: { set: [] } }]) { vans { id } }
          }`,
        );
        expect([changed.one, ...changed.many].map((depot) => idsOf(depot.vans))).toEqual([[1, 2], [2], []]);
      },
    );

    test("each parent's page of rows with large values is read in one statement", async () => {
      const [Folder, Report] = [
        db.sequelize.define('Folder', {}),
        db.sequelize.define(
          'Report',
          { body: DataTypes.JSON, score: INTEGER },
          { timestamps: true, paranoid: true },
        ),
      ];
      Folder.hasMany(Report);
      for (const model of [Folder, Report]) await model.sync();
      await Folder.bulkCreate([{}, {}]);
      const body = (score) => ({ tags: [score], text: 'x'.repeat(300_000) });
      for (const score of [1, 2, 3, 4, 5])
        await Report.create({ score, body: body(score), FolderId: 1 + (score % 2) });
      const page =
        'reports(filter: { not: { body: { contains: { tags: [3] } } } }, orderBy: { score: DESC }, limit: 1, offset: 1)';
      const subgraph = subgraphOf([entity(Folder), entity(Report)]);
      const statements = [];
      subgraph.on('statement', ({ sql }) => statements.push(sql));
      const { folders } = await ask(subgraph, `{ folders { ${page} { body } } }`);
      expect(folders).toEqual([2, 1].map((score) => ({ reports: [{ body: body(score) }] })));
      expect(statements).toHaveLength(2);
    });
  },
);
