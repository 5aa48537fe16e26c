import fc from 'fast-check';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { subgraphOf } from '../../support/harness.js';

/** Few values of each kind, so that rows tie and filters hit. All are as a client sees them. */
export const pools = {
  id: ['1', '2', '3', '5', '8', '13'],
  int: [-7, 0, 1, 2, 3, 40],
  big: ['-9007199254740993', '0', '12', '9007199254740992', '9007199254740993'],
  decimal: ['-1.05', '0.00', '0.10', '0.20', '0.30', '12.50'],
  float: [-2.5, 0, 0.25, 1, 1024.75],
  text: ['', 'a', 'A', 'ab', 'aB', 'b a', 'a_b', 'a%', 'a\\b', "a'b", '[a]*', '?$1', 'a!'],
  boolean: [true, false],
  level: ['low', 'mid', 'high'],
  date: ['1969-12-31', '2020-02-29', '2020-12-31', '2021-01-03', '2021-01-04', '2024-12-30'],
  moment: [
    '1969-12-31T23:59:59.000Z',
    '2021-01-03T23:59:59.999Z',
    '2021-01-04T00:00:00.000Z',
    '2021-01-04T00:00:00.001Z',
    '2021-05-31T12:30:07.000Z',
    '2040-11-05T06:30:00.000Z',
  ],
  time: ['00:00:00', '06:30:07', '12:30:00', '23:59:59'],
  json: [
    {},
    [],
    { a: 1 },
    { a: 1, b: 'a' },
    { a: '1', b: 'A' },
    { a: null, b: true },
    { a: [1, 2], b: { a: 0.25 } },
    { a: [2], b: { a: 1, b: 'a ' } },
    { a: [{ a: 1 }, [1]] },
    [1, 'a'],
    [1],
    [[1, 2], { a: 1, b: 'a' }, null, false],
  ],
};

export const fields = {
  Team: { id: 'id', name: 'text', rank: 'int' },
  Player: {
    id: 'id',
    teamId: 'id',
    name: 'text',
    score: 'int',
    serial: 'big',
    fee: 'decimal',
    weight: 'float',
    active: 'boolean',
    level: 'level',
    bornOn: 'date',
    seenAt: 'moment',
    wakesAt: 'time',
    profile: 'json',
  },
  Badge: { id: 'id', name: 'text', worth: 'int' },
};

const isAwarded = (rows, player, badge) =>
  rows.Award.some(({ playerId, badgeId }) => playerId === player.id && badgeId === badge.id);

/** For each relation: its target, whether it has many, and whether two rows are related. */
export const relations = {
  Team: { players: ['Player', true, (team, player) => player.teamId === team.id] },
  Player: {
    team: ['Team', false, (player, team) => player.teamId === team.id],
    mentor: ['Player', false, (player, mentor) => player.mentorId === mentor.id],
    badges: ['Badge', true, (player, badge, rows) => isAwarded(rows, player, badge)],
  },
  Badge: { players: ['Player', true, (badge, player, rows) => isAwarded(rows, player, badge)] },
};

const ids = (count) => Array.from({ length: count }, (_, index) => String(index + 1));
const orNull = (values) => fc.option(fc.constantFrom(...values), { freq: 4 });

function rowsOf(type, count, seed, own = {}) {
  const values = Object.entries(fields[type]).map(([name, kind]) => [name, orNull(pools[kind])]);
  const record = fc.record({ ...Object.fromEntries(values), ...own });
  return fc
    .sample(record, { seed, numRuns: count, unbiased: true })
    .map((row, index) => ({ ...row, id: String(index + 1), retired: index % 7 === 3 }));
}

function randomRows(seed) {
  const pairs = ids(24).flatMap((playerId) => ids(4).map((badgeId) => ({ playerId, badgeId })));
  const [Award] = fc.sample(fc.subarray(pairs, { minLength: 30, maxLength: 40 }), { seed, numRuns: 1 });
  return {
    Team: rowsOf('Team', 6, seed + 1),
    Player: rowsOf('Player', 24, seed + 2, { teamId: orNull(ids(5)), mentorId: orNull(ids(8)) }),
    Badge: rowsOf('Badge', 5, seed + 3),
    Award,
  };
}

/** Plain equality and ordering follow the collation, so every database gets the one that JavaScript has. */
const collations = { sqlite: 'BINARY', postgres: '"C"', mariadb: 'utf8mb4_bin', mysql: 'utf8mb4_bin' };

function defineModels({ sequelize, dialect }) {
  const types = {
    int: DataTypes.INTEGER,
    big: DataTypes.BIGINT,
    decimal: DataTypes.DECIMAL(8, 2),
    float: DataTypes.DOUBLE,
    text: `VARCHAR(20) COLLATE ${collations[dialect]}`,
    boolean: DataTypes.BOOLEAN,
    level: DataTypes.ENUM(...pools.level),
    date: DataTypes.DATEONLY,
    moment: DataTypes.DATE(3),
    time: DataTypes.TIME,
    json: DataTypes.JSON,
  };
  const [Team, Player, Badge] = Object.entries(fields).map(([name, kinds]) => {
    const attributes = Object.entries(kinds).flatMap(([field, kind]) =>
      types[kind] ? [[field, types[kind]]] : [],
    );
    const options = name === 'Badge' ? {} : { defaultScope: { where: { retired: false } } };
    return sequelize.define(name, { ...Object.fromEntries(attributes), retired: DataTypes.BOOLEAN }, options);
  });
  const Award = sequelize.define('Award', {});
  Team.hasMany(Player, { as: 'players', foreignKey: 'teamId' });
  Player.belongsTo(Team, { as: 'team', foreignKey: 'teamId' });
  Player.belongsTo(Player, { as: 'mentor', foreignKey: 'mentorId', constraints: false });
  Player.belongsToMany(Badge, { as: 'badges', through: Award, foreignKey: 'playerId', otherKey: 'badgeId' });
  Badge.belongsToMany(Player, { as: 'players', through: Award, foreignKey: 'badgeId', otherKey: 'playerId' });
  return { Team, Player, Badge, Award };
}

/** Fills a database with random rows, and gives those that the default scopes leave visible. */
export async function createWorld(db, seed) {
  const models = defineModels(db);
  await db.sequelize.sync();
  const rows = randomRows(seed);
  for (const [name, model] of Object.entries(models)) await model.bulkCreate(rows[name]);
  // PostgreSQL takes tables that it has never looked at for large, and would compile the statements.
  if (db.dialect === 'postgres') await db.sequelize.query('ANALYZE');
  const visible = (type) => rows[type].filter(({ retired }) => !retired);
  return {
    rows: { ...rows, Team: visible('Team'), Player: visible('Player') },
    subgraph: subgraphOf([entity(models.Team), entity(models.Player), entity(models.Badge)]),
  };
}
