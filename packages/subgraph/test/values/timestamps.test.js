import { DataTypes, literal, Utils } from 'sequelize';
import { entity } from 'sequelize-federation';
import { describe, expect, test } from 'vitest';
import { filtersOn, idsOf } from '../query/support.js';
import { ask, onEveryDialect, refusal, resolveEntities, subgraphOf } from '../support/harness.js';
import { write } from '../write/support.js';
import { isMysql, modelOver, plainSql } from './support.js';

const stored = ['00.122999', '00.123000', '00.123456', '00.124000'].map((end) => `2024-01-05 10:00:${end}`);
const at = (seconds) => `2024-01-05T10:00:${seconds}Z`;

async function prepare(db) {
  const type = db.dialect === 'postgres' ? 'TIMESTAMPTZ' : 'DATETIME(6)';
  const id = { type: DataTypes.INTEGER, primaryKey: true };
  const Visit = await modelOver(db, 'Visit', `id INTEGER PRIMARY KEY, at ${type} UNIQUE, mark INTEGER`, {
    id: { ...id },
    at: { type: DataTypes.DATE(6), unique: true },
    mark: DataTypes.INTEGER,
  });
  const Reading = await modelOver(
    db,
    'Reading',
    `id INTEGER, at ${type}, level INTEGER, PRIMARY KEY (id, at)`,
    {
      id: { ...id },
      at: { type: DataTypes.DATE(6), primaryKey: true },
      level: DataTypes.INTEGER,
    },
  );
  await plainSql(
    db,
    `INSERT INTO visit_table (id, at) VALUES ${stored.map((text, index) => `(${index + 1}, '${text}')`)}`,
    `INSERT INTO reading_table VALUES ${stored.map((text, index) => `(1, '${text}', ${index + 1})`)}`,
  );
  const subgraph = subgraphOf([entity(Visit, { mutations: true }), entity(Reading, { mutations: true })]);
  return { type, Visit, Reading, subgraph };
}

onEveryDialect(prepare, (db) => {
  const { matching, refused } = filtersOn(db, 'Visit');
  const compared = (operand) =>
    Promise.all(['lt', 'lte', 'eq', 'neq', 'gte', 'gt'].map((name) => matching({ at: { [name]: operand } })));

  test('a field shows milliseconds, and a key is shown in full', async () => {
    const { visits, readings } = await ask(db.subgraph, '{ visits { at } readings { at } }');
    expect(visits.map((row) => row.at)).toEqual(['00.122', '00.123', '00.123', '00.124'].map(at));
    expect(readings.map((row) => row.at)).toEqual(['00.122999', '00.123', '00.123456', '00.124'].map(at));
  });

  test('an operand in milliseconds compares as the shown value does', async () => {
    expect(await compared(at('00.123'))).toEqual([[1], [1, 2, 3], [2, 3], [1, 4], [2, 3, 4], [4]]);
  });

  test('an operand with more digits is exact', async () => {
    expect(await compared(at('00.123456'))).toEqual([[1, 2], [1, 2, 3], [3], [1, 2, 4], [3, 4], [4]]);
    expect(await compared(at('00.123000'))).toEqual([[1], [1, 2], [2], [1, 3, 4], [2, 3, 4], [3, 4]]);
    expect(await compared(at('00.1234561'))).toEqual([[1, 2, 3], [1, 2, 3], [], [1, 2, 3, 4], [4], [4]]);
    expect(await matching({ at: { in: [at('00.122'), '2024-01-05T12:00:00.123456+02:00'] } })).toEqual([
      1, 3,
    ]);
  });

  test('the first and last timestamps make bounds that every row is within', async () => {
    const bounds = { gte: '0000-01-01T00:00:00Z', lte: '9999-12-31T23:59:59.999Z' };
    expect(await matching({ at: bounds })).toEqual([1, 2, 3, 4]);
  });

  test('an aggregate compares as it is shown', async () => {
    const query = `{ visitsGroups(by: id, having: { max: { at: { eq: "${at('00.123')}" } } }) { max { at } } }`;
    expect((await ask(db.subgraph, query)).visitsGroups).toEqual(
      Array(2).fill({ max: { at: at('00.123') } }),
    );
  });

  test('an upsert finds a row by a unique timestamp as it is shown', async () => {
    const upsert = `upsertVisit(input: { id: 1, at: "${at('00.122')}", mark: 1 }, on: at) { id mark }`;
    expect(await write(db.subgraph, upsert)).toEqual({ id: '1', mark: 1 });
  });

  test('hooks get Dates, and a key survives afterFind and a scope that goes through findAll', async () => {
    const seen = [];
    db.Reading.addHook('afterFind', 'see', (rows) => void seen.push(...rows.map((row) => row.at)));
    const scoped = db.Reading.scope({ attributes: { include: [[literal('1'), 'one']] } });
    try {
      for (const model of [db.Reading, scoped]) {
        const representations = [at('00.123456'), at('00.123')].map((key) => ({
          __typename: 'Reading',
          id: 1,
          at: key,
        }));
        expect(
          await resolveEntities(subgraphOf([entity(model)]), '... on Reading { at level }', representations),
        ).toEqual([
          { at: at('00.123456'), level: 3 },
          { at: at('00.123'), level: 2 },
        ]);
      }
    } finally {
      db.Reading.removeHook('afterFind', 'see');
    }
    // The second and third go through Moment.js and through a deep copy.
    const readers = [
      (date) => date.toISOString(),
      (date) => new DataTypes.DATEONLY().stringify(date).slice(0, 7),
      (date) => +Utils.cloneDeep([date])[0],
    ];
    expect(seen.map((date) => readers.map((read) => read(date)))).toEqual(
      Array(4).fill([at('00.123'), '2024-01', Date.parse(at('00.123'))]),
    );
  });

  test.runIf(db.dialect === 'postgres')(
    'a key that the database makes is learnt to the microsecond',
    async () => {
      const made = { type: DataTypes.DATE, primaryKey: true, defaultValue: literal(`'${stored[2]}'`) };
      const Ping = await modelOver(db, 'Ping', 'at TIMESTAMPTZ PRIMARY KEY, note TEXT', {
        at: made,
        note: DataTypes.TEXT,
      });
      const subgraph = subgraphOf([entity(Ping, { mutations: true })]);
      expect(await write(subgraph, 'createPing(input: { note: "a" }) { at }')).toEqual({
        at: at('00.123456'),
      });
    },
  );

  test.runIf(isMysql(db))('a key that its column cuts short is learnt as it is stored', async () => {
    const Ping = await modelOver(db, 'Ping', 'at DATETIME PRIMARY KEY', {
      at: { type: DataTypes.DATE, primaryKey: true },
    });
    const subgraph = subgraphOf([entity(Ping, { mutations: true })]);
    expect(await write(subgraph, `createPing(input: { at: "${at('00.123')}" }) { at }`)).toEqual({
      at: at('00.000'),
    });
  });

  test.runIf(db.dialect !== 'sqlite')('an operand in milliseconds is found through the index', async () => {
    const Tick = await modelOver(db, 'Tick', `id INTEGER PRIMARY KEY, at ${db.type}, lit BOOLEAN`, {
      at: DataTypes.DATE(6),
      lit: DataTypes.BOOLEAN,
    });
    await Tick.bulkCreate(
      Array.from({ length: 3000 }, (_, id) => ({ id: id + 1, at: new Date(id * 1000), lit: id === 7 })),
    );
    await plainSql(
      db,
      'CREATE INDEX by_time ON tick_table (at)',
      'CREATE INDEX by_light ON tick_table (lit)',
    );
    await db.sequelize.query(`ANALYZE ${isMysql(db) ? 'TABLE' : ''} tick_table`);
    const subgraph = subgraphOf([entity(Tick)], { transaction: (context) => context.transaction });
    const counter = isMysql(db)
      ? "SHOW SESSION STATUS LIKE 'Handler_read%'"
      : `SELECT pg_stat_get_xact_tuples_returned(oid) AS "Value" FROM pg_class WHERE relname ~ '^(tick_table|by_)'`;
    await db.sequelize.transaction(async (transaction) => {
      const examined = async () =>
        (await db.sequelize.query(counter, { type: 'SELECT', transaction })).reduce(
          (sum, row) => sum + Number(row.Value),
          0,
        );
      const before = await examined();
      for (const filter of ['at: { eq: "1970-01-01T00:00:07Z" }', 'lit: { eq: true }']) {
        const { ticks } = await ask(subgraph, `{ ticks(filter: { ${filter} }) { id } }`, {
          context: { transaction },
        });
        expect(ticks).toEqual([{ id: '8' }]);
      }
      expect((await examined()) - before).toBeLessThan(100);
    });
  });

  test.runIf(db.dialect === 'postgres')(
    'a row whose time of deletion is infinity is live until it is deleted',
    async () => {
      const deletedAt = { type: DataTypes.DATE, allowNull: false, defaultValue: Number.POSITIVE_INFINITY };
      const Pass = db.sequelize.define('Pass', { deletedAt }, { timestamps: true, paranoid: true });
      await Pass.sync();
      await Pass.create();
      const subgraph = subgraphOf([entity(Pass, { mutations: true })]);
      const years = '{ passesGroups(by: deletedAt, buckets: { deletedAt: YEAR }) { key { deletedAt } } }';
      expect((await ask(subgraph, years)).passesGroups).toEqual([{ key: { deletedAt: 'infinity' } }]);
      await write(subgraph, 'deletePass(id: 1) { id }');
      expect(await Pass.count()).toBe(0);
      expect(await write(subgraph, 'restorePass(id: 1) { deletedAt }')).toEqual({ deletedAt: 'infinity' });
    },
  );

  test.runIf(db.dialect !== 'postgres')('infinity is refused where no column can hold it', async () => {
    expect(await refused({ at: { lt: 'infinity' } })).toMatchObject({
      code: 'BAD_USER_INPUT',
      issues: [{ path: ['filter', 'at', 'lt'] }],
    });
    expect(
      await refusal(db.subgraph, 'mutation { updateVisit(id: 1, input: { at: "infinity" }) { id } }'),
    ).toMatchObject({ code: 'BAD_USER_INPUT', issues: [{ path: ['input', 'at'] }] });
  });

  test.runIf(isMysql(db))(
    'a zero date in a field that cannot be null is an error with its remedy',
    async () => {
      const Loan = await modelOver(db, 'Loan', 'id INTEGER PRIMARY KEY, due DATE NOT NULL', {
        due: { type: DataTypes.DATEONLY, allowNull: false },
      });
      await plainSql(db, "INSERT INTO loan_table VALUES (1, '0000-00-00')");
      expect(await refusal(subgraphOf([entity(Loan)]), '{ loans { due } }')).toMatchObject({
        path: ['loans', 0, 'due'],
        message: expect.stringMatching(
          /^Loan\.due cannot be null, .* zero date .* set fields\.due\.nullable/,
        ),
      });
      const mended = subgraphOf([entity(Loan, { fields: { due: { nullable: true } } })]);
      expect(await ask(mended, '{ loans { due } }')).toEqual({ loans: [{ due: null }] });
    },
  );

  test('a day that two rows show names neither for a write, and a filter writes just one', async () => {
    const day = { type: DataTypes.DATEONLY, primaryKey: true };
    const attributes = { day, id: DataTypes.INTEGER, mark: DataTypes.INTEGER };
    const Round = await modelOver(
      db,
      'Round',
      `day ${db.type} PRIMARY KEY, id INTEGER, mark INTEGER`,
      attributes,
    );
    await plainSql(
      db,
      "INSERT INTO round_table VALUES ('2024-01-05 00:00:00', 1, 0), ('2024-01-05 10:00:00.5', 2, 0)",
    );
    const subgraph = subgraphOf([entity(Round, { mutations: true })]);
    expect(await refusal(subgraph, 'mutation { deleteRound(day: "2024-01-05") { id } }')).toMatchObject({
      code: 'CONFLICT',
    });
    const update = 'updateRoundsWhere(filter: { id: { eq: 2 } }, input: { mark: 1 }) { id mark }';
    expect(await write(subgraph, update)).toEqual([{ id: 2, mark: 1 }]);
    expect((await ask(subgraph, '{ rounds { mark } }')).rounds).toEqual([{ mark: 0 }, { mark: 1 }]);
  });

  test.runIf(db.dialect === 'postgres')('validators judge a day that is far off', async () => {
    const Find = await modelOver(db, 'Find', 'id INTEGER PRIMARY KEY, day DATE', {
      day: { type: DataTypes.DATEONLY, validate: { isAfter: '1900-01-01' } },
    });
    const create = (day) => `createFind(input: { day: "${day}" }) { day }`;
    await plainSql(db, 'ALTER TABLE find_table ALTER id ADD GENERATED BY DEFAULT AS IDENTITY');
    const subgraph = subgraphOf([entity(Find, { mutations: true })]);
    expect(await write(subgraph, create('+012345-01-01'))).toEqual({ day: '+012345-01-01' });
    expect(await refusal(subgraph, `mutation { ${create('-000043-03-15')} }`)).toMatchObject({
      code: 'BAD_USER_INPUT',
      issues: [{ path: ['input', 'day'] }],
    });
  });

  test('a day that is a key finds a row that also has a time', async () => {
    const day = { type: DataTypes.DATEONLY, primaryKey: true };
    const Shift = await modelOver(db, 'Shift', `day ${db.type} PRIMARY KEY, id INTEGER`, {
      day,
      id: DataTypes.INTEGER,
    });
    const Task = await modelOver(db, 'Task', 'id INTEGER PRIMARY KEY, day DATE', { day: DataTypes.DATEONLY });
    Task.belongsTo(Shift, { foreignKey: 'day', constraints: false });
    Shift.hasMany(Task, { foreignKey: 'day', constraints: false });
    const times = ['2024-01-05 23:59:59.999999', '2024-01-06 00:00:00', '9999-12-31 10:00:00'];
    const days = times.map((time) => time.slice(0, 10));
    const values = (list) => list.map((text, index) => `('${text}', ${index + 1})`);
    await plainSql(
      db,
      `INSERT INTO shift_table VALUES ${values(times)}`,
      `INSERT INTO task_table (day, id) VALUES ${values([...days, '2024-01-04'])}`,
    );
    const subgraph = subgraphOf([entity(Shift), entity(Task)]);
    const representations = [...days, '2024-01-04'].map((day) => ({ __typename: 'Shift', day }));
    expect(await resolveEntities(subgraph, '... on Shift { id }', representations)).toEqual([
      { id: 1 },
      { id: 2 },
      { id: 3 },
      null,
    ]);
    const query = `{
      shift(day: "2024-01-05") { id }
      shifts(filter: { tasks: { some: {} } }) { tasks { id } }
      tasks(filter: { shift: {} }) { shift { day } }
    }`;
    expect(await ask(subgraph, query)).toEqual({
      shift: { id: 1 },
      shifts: ['1', '2', '3'].map((id) => ({ tasks: [{ id }] })),
      tasks: days.map((day) => ({ shift: { day } })),
    });
  });

  test.runIf(isMysql(db))('a zero date is null to fields, parts, buckets and aggregates', async () => {
    const Stay = await modelOver(db, 'Stay', 'id INTEGER PRIMARY KEY, at DATETIME', { at: DataTypes.DATE });
    await plainSql(
      db,
      "INSERT INTO stay_table VALUES (1, '0000-00-00'), (2, '2020-00-00'), (3, '2020-05-06')",
    );
    const day = '2020-05-06T00:00:00.000Z';
    const query = `{
      stays { at }
      inYear: stays(filter: { at: { year: { lte: 2020 } } }) { id }
      staysAggregate { min { at } }
      staysGroups(by: at, buckets: { at: DAY }) { key { at } count }
    }`;
    expect(await ask(subgraphOf([entity(Stay)]), query)).toEqual({
      stays: [{ at: null }, { at: null }, { at: day }],
      inYear: [{ id: '3' }],
      staysAggregate: { min: { at: day } },
      staysGroups: [
        { key: { at: day }, count: 1 },
        { key: { at: null }, count: 2 },
      ],
    });
  });
});

describe('in a zone whose clocks change', () => {
  async function prepare(db) {
    const type = db.dialect === 'postgres' ? 'TIMESTAMP' : 'DATETIME';
    const Call = await modelOver(db, 'Call', `id INTEGER PRIMARY KEY, at ${type}`, { at: DataTypes.DATE });
    const times = ['03-10 01:30', '03-10 02:30', '03-10 03:10', '11-03 00:30', '11-03 01:30', '11-03 02:00'];
    await plainSql(
      db,
      `INSERT INTO call_table VALUES ${times.map((time, index) => `(${index + 1}, '2024-${time}')`)}`,
    );
    return { subgraph: subgraphOf([entity(Call)]) };
  }

  function tests(db) {
    test('any operand around a change compares with what is shown', async () => {
      const { matching } = filtersOn(db, 'Call');
      const { calls } = await ask(db.subgraph, '{ calls { id at } }');
      const where = (holds) => idsOf(calls.filter((call) => holds(call.at)));
      for (const day of ['03-10', '11-03']) {
        for (const time of ['05:30', '06:00', '06:30', '07:00', '07:20', '07:30']) {
          const at = `2024-${day}T${time}:00.000Z`;
          const found = await Promise.all(['lt', 'eq', 'gt'].map((name) => matching({ at: { [name]: at } })));
          expect(found, at).toEqual([
            where((each) => each < at),
            where((each) => each === at),
            where((each) => each > at),
          ]);
        }
      }
    });

    test('the latest time may be one that the clocks skipped', async () => {
      const { callsAggregate } = await ask(
        db.subgraph,
        '{ callsAggregate(filter: { id: { lte: 3 } }) { max { at } } }',
      );
      expect(callsAggregate.max.at).toBe('2024-03-10T07:30:00.000Z');
    });

    test.runIf(db.dialect === 'postgres')(
      'an index finds skipped times, and those of the next hour',
      async () => {
        const columns = 'at TIMESTAMP PRIMARY KEY, id INTEGER';
        const Ping = await modelOver(db, 'Ping', columns, {
          at: { type: DataTypes.DATE, primaryKey: true },
          id: DataTypes.INTEGER,
        });
        const Echo = await modelOver(db, 'Echo', 'id INTEGER PRIMARY KEY, at TIMESTAMPTZ', {
          at: DataTypes.DATE,
        });
        Echo.belongsTo(Ping, { foreignKey: 'at', constraints: false });
        Ping.hasMany(Echo, { foreignKey: 'at', constraints: false });
        // Seven minutes apart, no two show the same time.
        await plainSql(
          db,
          "INSERT INTO ping_table SELECT timestamp '2024-03-10 01:40' + n * interval '7 min', n FROM generate_series(1, 24) AS n",
          'INSERT INTO echo_table SELECT id, at FROM ping_table',
        );
        const subgraph = subgraphOf([entity(Ping), entity(Echo)], {
          transaction: (context) => context.transaction,
        });
        await db.sequelize.transaction(async (transaction) => {
          for (const plan of ['seqscan', 'hashjoin'])
            await db.sequelize.query(`SET LOCAL enable_${plan} = off`, { transaction });
          const context = { transaction };
          const { pings } = await ask(subgraph, '{ pings(orderBy: { id: ASC }) { id at } }', { context });
          const ids = pings.map(({ id }) => ({ id }));
          const keys = pings.map(({ at }) => ({ __typename: 'Ping', at }));
          expect(await resolveEntities(subgraph, '... on Ping { id }', keys, context)).toEqual(ids);
          const page = (filter) => `pings(filter: { ${filter} }, orderBy: { id: ASC }) { id }`;
          for (const { id, at } of pings) {
            const query = `{ ping(at: "${at}") { id } among: ${page(`at: { in: ["${at}"] }`)} later: ${page(`at: { gt: "${at}" }`)} }`;
            expect(await ask(subgraph, query, { context }), at).toEqual({
              ping: { id },
              among: [{ id }],
              later: ids.filter((_, index) => pings[index].at > at),
            });
          }
          const related = `{ echos(filter: { ping: {} }) { ping { id } } ${page('echos: { some: {} }')} }`;
          expect(await ask(subgraph, related, { context })).toEqual({
            echos: ids.map((ping) => ({ ping })),
            pings: ids,
          });
        });
      },
    );
  }

  onEveryDialect(prepare, tests, { only: ['mariadb', 'postgres'], timezone: 'America/New_York' });
});
