import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, onEveryDialect, subgraphOf } from '../support/harness.js';
import { filtersOn, walk } from './support.js';

const { ARRAY } = DataTypes;
const uuid = 'aaaaaaaa-0000-4000-8000-000000000000';
const bounds = (low, high) => [
  { value: low, inclusive: true },
  { value: high, inclusive: false },
];

async function prepare({ sequelize }) {
  await sequelize.query('CREATE EXTENSION hstore');
  const Job = sequelize.define('Job', {
    words: ARRAY(DataTypes.STRING),
    states: ARRAY(DataTypes.ENUM('new', 'in-progress')),
    moments: ARRAY(DataTypes.DATE),
    amounts: ARRAY(DataTypes.DECIMAL),
    codes: ARRAY(DataTypes.UUID),
    span: DataTypes.RANGE(DataTypes.INTEGER),
    labels: DataTypes.HSTORE,
    host: DataTypes.INET,
    took: 'INTERVAL',
  });
  await sequelize.sync();
  await Job.bulkCreate([
    {
      words: ['a,b', 'NULL', '"{x}\\'],
      states: ['in-progress'],
      moments: [new Date('2021-01-01T10:00:00Z')],
      amounts: ['0.10'],
      codes: [uuid],
      span: [1, 5],
      labels: { a: 'b' },
      host: '127.0.0.10',
      took: '1 day',
    },
    { words: ['a', 'b'], states: ['new'], span: [2, 3], labels: {}, host: '127.0.0.9', took: '25 hours' },
    { words: [], took: '0.000001 seconds' },
    { took: '24 hours' },
  ]);
  return { subgraph: subgraphOf([entity(Job)]) };
}

function tests(db) {
  const { matching } = filtersOn(db, 'Job');

  test.each([
    [{ words: { contains: ['a,b', 'NULL', '"{x}\\'] } }, [1]],
    [{ words: { contains: [] } }, [1, 2, 3]],
    [{ words: { containedIn: ['a', 'b', 'c'] } }, [2, 3]],
    [{ words: { overlap: [] } }, []],
    [{ states: { overlap: ['IN_PROGRESS'] } }, [1]],
    [{ moments: { contains: ['2021-01-01T12:00:00+02:00'] } }, [1]],
    [{ amounts: { contains: ['0.1'] } }, [1]],
    [{ codes: { eq: [uuid.toUpperCase()] } }, [1]],
    [{ span: { eq: bounds(1, 5) } }, [1]],
    [{ span: { notIn: [bounds(1, 5), []] } }, [2]],
    [{ labels: { eq: { a: 'b' } } }, [1]],
    [{ host: { in: ['127.0.0.9'] } }, [2]],
  ])('%j', async (filter, ids) => {
    expect(await matching(filter)).toEqual(ids);
  });

  test('intervals and addresses sort and page by their value', async () => {
    expect(await walk(db.subgraph, 'jobs', '{ took: ASC }')).toEqual([3, 1, 4, 2]);
    expect(await walk(db.subgraph, 'jobs', '{ host: ASC }')).toEqual([2, 1, 3, 4]);
    expect(await ask(db.subgraph, '{ jobsAggregate { max { took } } }')).toEqual({
      jobsAggregate: { max: { took: 'PT25H' } },
    });
  });
}

onEveryDialect(prepare, tests, { only: ['postgres'] });
