import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, onTestFinished, test } from 'vitest';
import { ask, onEveryDialect, statementsOf, subgraphOf } from '../support/harness.js';

onEveryDialect(
  async ({ sequelize }) => {
    const Team = await sequelize.define('Team', {}).sync();
    await Team.bulkCreate([{}, {}]);
    return { Team };
  },
  (db) => {
    /** Each team's first two scores, and the statement that read them. */
    async function firstScores(tableName, key, options) {
      const attributes = { points: DataTypes.INTEGER, teamId: DataTypes.INTEGER };
      const Score = db.sequelize.define('Score', attributes, { tableName, ...options });
      const table = db.sequelize.getQueryInterface().queryGenerator.quoteTable(Score.getTableName());
      await db.sequelize.query(`CREATE TABLE ${table} (id INT, points INT, teamId INT ${key})`);
      await db.sequelize.query(`INSERT INTO ${table} VALUES (1, 10, 1), (2, 20, 1), (3, 30, 1), (4, 40, 2)`);
      if (!key.endsWith('(id)')) await db.sequelize.query(`INSERT INTO ${table} VALUES (1, 50, 2)`);
      db.Team.hasMany(Score, { as: tableName, foreignKey: 'teamId', constraints: false });
      const subgraph = subgraphOf([entity(db.Team), entity(Score)], { onWarning() {} });
      let teams;
      const statements = await statementsOf(db, async () => {
        ({ teams } = await ask(
          subgraph,
          `{ teams { scores: ${tableName}(limit: 2, orderBy: [{ points: ASC }]) { points } } }`,
        ));
      });
      delete db.Team.associations[tableName];
      const [, ranking] = /\((SELECT .*ROW_NUMBER)/.exec(statements[1]);
      return {
        points: teams.map(({ scores }) => scores.map(({ points }) => points)),
        byKey: ranking.includes('AS k0'),
      };
    }

    test('rows are ranked by their keys alone where the table has that primary key, in a schema too', async () => {
      const expected = { points: [[10, 20], [40]], byKey: true };
      expect(await firstScores('keyed', ', PRIMARY KEY (id)')).toEqual(expected);
      const schema = `${db.sequelize.getDatabaseName()}_other`;
      if (db.dialect === 'mariadb') {
        await db.sequelize.createSchema(schema);
        onTestFinished(() => db.sequelize.dropSchema(schema));
      }
      expect(await firstScores('elsewhere', ', PRIMARY KEY (id)', { schema })).toEqual(expected);
    });

    test.each([
      ['keyless', ''],
      ['wider', ', PRIMARY KEY (id, teamId)'],
    ])("a model's key that repeats in its table repeats no row: %s", async (name, key) => {
      const points = [
        [10, 20],
        [40, 50],
      ];
      expect(await firstScores(name, key)).toEqual({ points, byKey: false });
    });
  },
  { only: ['mariadb', 'mysql'] },
);
