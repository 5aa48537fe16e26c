import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { filtersOn } from '../query/support.js';
import { ask, onEveryRoute, subgraphOf } from '../support/harness.js';
import { modelOver, plainSql } from './support.js';

const documents = [
  '{"n": 9007199254740993, "list": [1234567890123456789, "x"]}',
  '{"n": 9007199254740995, "list": {"a": 1}}',
  '{"n": "9007199254740992", "list": 1}',
  '[9007199254740993]',
];

async function prepare(db) {
  const Note = await modelOver(db, 'Note', 'id INTEGER PRIMARY KEY, body JSON', { body: DataTypes.JSON });
  await plainSql(
    db,
    `INSERT INTO note_table VALUES ${documents.map((text, at) => `(${at + 1}, '${text}')`)}`,
  );
  return { subgraph: subgraphOf([entity(Note)]) };
}

onEveryRoute(prepare, (db) => {
  test('a number past 2^53 compares as it is shown', async () => {
    const { matching } = filtersOn(db, 'Note');
    const [{ body }] = (await ask(db.subgraph, '{ notes { body } }')).notes;
    const { n, list } = body;
    const cases = [
      [{ eq: body }, [1]],
      [{ neq: body }, [2, 3, 4]],
      [{ contains: { n } }, [1]],
      [{ contains: { list: [list[0]] } }, [1]],
      [{ contains: n }, [4]],
      [{ containedIn: { ...body, more: true } }, [1]],
      [{ containedIn: [n, 1] }, [4]],
      [{ at: { path: ['n'], number: { eq: n } } }, [1]],
      [{ at: { path: ['n'], number: { in: [n, 1] } } }, [1]],
      [{ at: { path: ['n'], number: { gt: n } } }, [2]],
      [{ at: { path: ['list', 0], number: { eq: list[0] } } }, [1]],
      [{ at: { path: ['list'], json: { eq: list } } }, [1]],
    ];
    for (const [filter, ids] of cases)
      expect(await matching({ body: filter }), JSON.stringify(filter)).toEqual(ids);
  });
});
