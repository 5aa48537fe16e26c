import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { describe, expect, test } from 'vitest';
import { ask, onEveryDialect, subgraphOf } from '../support/harness.js';
import { filtersOn, walk } from './support.js';

/** Before 1970, at a year's end, on both sides of two changes of New York's clocks, and after 2038. */
const moments = [
  '1950-07-01T02:00:00.000Z',
  '2020-12-31T23:45:00.000Z',
  '2021-03-14T06:59:59.000Z',
  '2021-03-14T07:00:00.000Z',
  '2021-11-07T05:30:00.000Z',
  '2021-11-07T07:00:00.000Z',
  '2050-01-01T01:00:00.000Z',
];

async function prepare({ sequelize }) {
  const Event = sequelize.define('Event', { at: DataTypes.DATE(3), on: DataTypes.DATEONLY });
  await sequelize.sync();
  await Event.bulkCreate(moments.map((at) => ({ at, on: at.slice(0, 10) })));
  return { Event, subgraph: subgraphOf([entity(Event)]) };
}

function tests(db) {
  const { matching } = filtersOn(db, 'Event');

  test('moments read and compare as they were written', async () => {
    const { events, eventsAggregate } = await ask(
      db.subgraph,
      '{ events { at } eventsAggregate { max { at } } }',
    );
    expect(events.map(({ at }) => at)).toEqual(moments);
    expect(eventsAggregate.max.at).toBe(moments.at(-1));
    expect(await matching({ at: { gt: moments[1], lte: '2021-03-14T09:00:00+02:00' } })).toEqual([3, 4]);
    expect(await matching({ at: { in: [moments[0], moments[4]] } })).toEqual([1, 5]);
  });

  test('parts are in UTC', async () => {
    expect(await matching({ at: { year: { in: [2020, 2050] } } })).toEqual([2, 7]);
    expect(await matching({ at: { hour: { eq: 7 }, minute: { eq: 0 } } })).toEqual([4, 6]);
    expect(await matching({ on: { day: { eq: 1 } } })).toEqual([1, 7]);
  });

  test('buckets are in UTC', async () => {
    const groups = async (bucket) => {
      const query = `{ eventsGroups(by: at, buckets: { at: ${bucket} }) { key { at } } }`;
      return (await ask(db.subgraph, query)).eventsGroups.map(({ key }) => key.at);
    };
    expect(await groups('MINUTE')).toEqual(moments.map((at) => `${at.slice(0, 17)}00.000Z`));
    expect((await groups('WEEK')).slice(0, 2)).toEqual([
      '1950-06-26T00:00:00.000Z',
      '2020-12-28T00:00:00.000Z',
    ]);
  });

  test('a walk meets every row once', async () => {
    expect(await walk(db.subgraph, 'events', '{ at: DESC }')).toEqual([7, 6, 5, 4, 3, 2, 1]);
  });

  test('a moment from before there were zones reads as it does on the model', async () => {
    const event = await db.Event.create({ at: '1850-06-01T12:00:00Z' });
    const { at } = await event.reload();
    const data = await ask(db.subgraph, `{ event(id: ${event.id}) { at } }`).finally(() => event.destroy());
    expect(data.event.at).toBe(at.toISOString());
  });

  test.runIf(db.dialect === 'postgres').each(['0001-01-01T00:00:00.000Z', '9999-12-31T23:59:59.000Z'])(
    '%s is read, though the local year may not have four digits',
    async (at) => {
      await db.sequelize.query(`INSERT INTO "Events" (id, at) VALUES (99, '${at}')`);
      const forget = () => db.Event.destroy({ where: { id: 99 } });
      expect(await ask(db.subgraph, '{ event(id: 99) { at } }').finally(forget)).toEqual({ event: { at } });
    },
  );
}

// Sequelize refuses a time zone on SQLite.
describe.each(['+05:30', 'America/New_York'])('in the zone %s', (timezone) => {
  onEveryDialect(prepare, tests, { only: ['postgres', 'mariadb', 'mysql'], timezone });
});
