// What MySQL does differently from MariaDB. On MariaDB, these raise its errors by hand and read the SQL that is sent.
import { DataTypes } from 'sequelize';
import { entity, sql } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { filtersOn, idsOf } from '../query/support.js';
import {
  ask,
  onEveryDialect,
  refusal,
  resolveEntities,
  statementsOf,
  subgraphOf,
} from '../support/harness.js';
import { listen, liveSubgraph } from '../support/subscribers.js';
import { refusedWrite, write } from '../write/support.js';
import { modelOver, plainSql } from './support.js';

const signal = (errno) => `SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = ${errno}, MESSAGE_TEXT = 'Refused'`;

async function prepare({ sequelize }) {
  const Shift = sequelize.define(
    'Shift',
    {
      starts: DataTypes.TIME,
      errno: DataTypes.INTEGER,
      note: DataTypes.STRING,
      plan: DataTypes.JSON,
      spot: DataTypes.GEOMETRY,
    },
    { timestamps: true, paranoid: true },
  );
  const Team = sequelize.define('Team', {});
  Team.hasMany(Shift);
  await sequelize.sync();
  await Team.bulkCreate([{}, {}]);
  await Shift.bulkCreate(
    ['09:00:00', '16:00:00', '17:00:00'].map((starts, at) => ({ starts, plan: [at], TeamId: 1 })),
  );
  await sequelize.query(
    `CREATE FUNCTION refuse(errno INT) RETURNS INT DETERMINISTIC BEGIN ${signal('errno')}; RETURN 0; END`,
  );
  await sequelize.query(
    'CREATE TRIGGER refusing BEFORE INSERT ON Shifts FOR EACH ROW SET NEW.errno = refuse(NEW.errno)',
  );
  return { Shift, subgraph: subgraphOf([entity(Shift, { mutations: true }), entity(Team)]) };
}

function tests(db) {
  test.each(['PRIMARY KEY', ''])('an integer over a YEAR %s compares as a number', async (index) => {
    const attributes = { year: { type: DataTypes.INTEGER, primaryKey: true }, id: DataTypes.INTEGER };
    const tableName = `seasons_${index.length}`;
    const Season = await modelOver(db, 'Season', `year YEAR ${index}, id INTEGER`, attributes, { tableName });
    const rows = [0, 1901, 1999, 2024, 2030, 2155].map((year, at) => ({ year, id: at + 1 }));
    await plainSql(db, `INSERT INTO ${tableName} VALUES ${rows.map(({ year, id }) => `(${year}, ${id})`)}`);
    const subgraph = subgraphOf([entity(Season, { mutations: true })]);
    const { matching } = filtersOn({ subgraph }, 'Season');
    const operators = {
      eq: (a, b) => a === b,
      neq: (a, b) => a !== b,
      lt: (a, b) => a < b,
      lte: (a, b) => a <= b,
      gt: (a, b) => a > b,
      gte: (a, b) => a >= b,
    };
    for (const operand of [-1, 0, 24, 99, 100, 2024, 3000]) {
      for (const [name, holds] of Object.entries(operators))
        expect(await matching({ year: { [name]: operand } }), `${name} ${operand}`).toEqual(
          idsOf(rows.filter(({ year }) => holds(year, operand))),
        );
    }
    expect(await matching({ year: { in: [24, 99, 2030, 1901] } })).toEqual([2, 5]);
    const representations = [24, 2030].map((year) => ({ __typename: 'Season', year }));
    expect(await resolveEntities(subgraph, '... on Season { id }', representations)).toEqual([
      null,
      { id: 5 },
    ]);
    expect(await ask(subgraph, '{ season(year: 24) { id } }')).toEqual({ season: null });
    expect(await refusal(subgraph, 'mutation { deleteSeason(year: 24) { id } }')).toMatchObject({
      code: 'NOT_FOUND',
    });
  });

  test('JSON_TABLE is not given a bare column', async () => {
    const [statement] = await statementsOf(db, async () => {
      const { shifts } = await ask(db.subgraph, '{ shifts(filter: { plan: { contains: [1] } }) { id } }');
      expect(shifts).toEqual([{ id: '2' }]);
    });
    expect(statement).toContain("JSON_TABLE(JSON_EXTRACT(t.`plan`, '$'), ");
  });

  test('rows are ranked without their large values', async () => {
    const [, statement] = await statementsOf(db, async () => {
      const { teams } = await ask(db.subgraph, '{ teams { shifts(limit: 2) { plan } } }');
      expect(teams).toEqual([{ shifts: [{ plan: [0] }, { plan: [1] }] }, { shifts: [] }]);
    });
    const [, ranking] = /FROM \((SELECT .*ROW_NUMBER.*)\) AS ranked/.exec(statement);
    expect(ranking).not.toContain('plan');
  });

  test.each([1690, 3140, 3141, 3157, 3616, 3854, 3887, 3988, 4007])(
    'the error %i in a read is bad input',
    async (errno) => {
      const computed = { refused: { type: 'Int', sql: () => sql`refuse(${errno})` } };
      const subgraph = subgraphOf([entity(db.Shift, { computed })]);
      expect(await refusal(subgraph, '{ shifts { refused } }')).toMatchObject({ code: 'BAD_USER_INPUT' });
    },
  );

  test.each([
    [3854, 'input.note'],
    [3988, 'input.note'],
    [3140, 'input.plan'],
    [3157, 'input.plan'],
    [3616, 'input.spot'],
    [1690, 'input'],
  ])('the error %i in a write is laid on %s', async (errno, path) => {
    const input = `errno: ${errno}, note: "é", plan: [], spot: { type: "Point", coordinates: [1, 2] }`;
    const error = await refusedWrite(db, db.subgraph, `createShift(input: { ${input} }) { id }`);
    expect(error).toMatchObject({ code: 'BAD_USER_INPUT', paths: [path] });
  });

  test('a time that also reads as a date is cast through text, in filters and in events', async () => {
    const subgraph = liveSubgraph([entity(db.Shift, { mutations: true, subscriptions: true })]);
    const filter = 'filter: { starts: { gt: "16:00:00" } }';
    const deleted = await listen(subgraph, `shiftDeleted(${filter}) { starts }`);
    const statements = await statementsOf(db, async () => {
      expect(await write(subgraph, `deleteShiftsWhere(${filter}) { id }`)).toEqual([{ id: '3' }]);
      expect(await deleted.all()).toEqual([{ starts: '17:00:00' }]);
    });
    const casts = statements.join().match(/.{16} AS TIME\(/g);
    expect(new Set(casts)).toEqual(new Set(['(CAST(? AS CHAR) AS TIME(']));
  });
}

onEveryDialect(prepare, tests, { only: ['mariadb', 'mysql'] });
