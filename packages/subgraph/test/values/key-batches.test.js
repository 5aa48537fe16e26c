import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { onEveryDialect, resolveEntities, subgraphOf } from '../support/harness.js';
import { modelOver, plainSql } from './support.js';

onEveryDialect(
  () => {},
  (db) => {
    let tables = 0;

    /** Looks keys up, of which one is stored, and gives the steps that read the keys and the table. */
    async function planOf(type, constraint, size) {
      const tableName = `tally_${++tables}`;
      const Tally = await modelOver(
        db,
        'Tally',
        `day ${type}, till INTEGER, total INTEGER${constraint}`,
        {
          day: { type: type === 'DATE' ? DataTypes.DATEONLY : DataTypes.STRING, primaryKey: true },
          till: { type: DataTypes.INTEGER, primaryKey: true },
          total: DataTypes.INTEGER,
        },
        { tableName },
      );
      await plainSql(db, `INSERT INTO ${tableName} VALUES ('2024-01-05', 1, 7)`);
      const subgraph = subgraphOf([entity(Tally)]);
      const statements = [];
      subgraph.on('statement', ({ sql }) => statements.push(sql));
      const keys = Array.from({ length: size }, (_, till) => ({
        __typename: 'Tally',
        day: '2024-01-05',
        till,
      }));
      expect(await resolveEntities(subgraph, '... on Tally { total }', keys)).toEqual(
        keys.map(({ till }) => (till === 1 ? { total: 7 } : null)),
      );
      const steps = await db.sequelize.query(`EXPLAIN QUERY PLAN ${statements[0]}`, { type: 'SELECT' });
      return steps.map(({ detail }) => detail).filter((step) => /^(SCAN|SEARCH) [tk]\b/.test(step));
    }

    const batches = ['DATE', 'TEXT'].flatMap((type) => [2, 90, 500, 3000].map((size) => [size, type]));

    test.each(batches)('%i keys of a %s and an integer are sought by both', async (size, type) => {
      for (const order of [
        ['day', 'till'],
        ['till', 'day'],
      ]) {
        const plan = await planOf(type, `, PRIMARY KEY (${order})`, size);
        expect(plan).toContainEqual(expect.stringContaining(`(${order.join('=? AND ')}=?)`));
        expect(plan).not.toContainEqual(expect.stringMatching(/^SCAN t|AUTOMATIC/));
      }
    });

    test.each(batches)(
      '%i keys of a %s and an integer scan a table without an index once',
      async (size, type) => {
        const [, inner] = await planOf(type, '', size);
        expect(inner).toMatch(/^SEARCH/);
      },
    );
  },
  { only: ['sqlite'] },
);
