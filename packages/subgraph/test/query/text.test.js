import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { onEveryDialect, statementsOf, subgraphOf } from '../support/harness.js';
import { filtersOn } from './support.js';

const specials = ['_', '%', '\\', '$1', '$$', ':name', '?', '*', '[x]', '!', "'", '"'];
/** Each with a spelling in the other case. */
const foreign = { Émile: 'éMILE', Жук: 'жУК', Straße: 'STRASSE', 𐐀: '𐐨' };
const texts = [
  ...specials.map((each) => `a${each}b`),
  'axb',
  'ab',
  'AB',
  'ab ',
  ...Object.keys(foreign),
  '🌊',
];
const idOf = (text) => texts.indexOf(text) + 1;

async function prepare({ sequelize, dialect }) {
  if (dialect === 'postgres') await sequelize.query('CREATE EXTENSION citext');
  const caseless = ['sqlite', 'postgres'].includes(dialect) ? DataTypes.CITEXT : DataTypes.STRING;
  const Note = sequelize.define('Note', {
    text: DataTypes.STRING,
    caseless,
    data: DataTypes.JSON,
    code: DataTypes.UUID,
  });
  await sequelize.sync();
  await Note.bulkCreate(texts.map((text) => ({ text, caseless: text, data: { text } })));
  return { subgraph: subgraphOf([entity(Note)]) };
}

onEveryDialect(prepare, (db) => {
  const { matching, refused } = filtersOn(db, 'Note');

  test.each(specials)('%s in an operand stands for itself', async (special) => {
    const only = [idOf(`a${special}b`)];
    for (const prefix of ['', 'i']) {
      expect(await matching({ text: { [`${prefix}contains`]: special } })).toEqual(only);
      expect(await matching({ text: { [`${prefix}startsWith`]: `a${special}` } })).toEqual(only);
      expect(await matching({ text: { [`${prefix}endsWith`]: `${special}b` } })).toEqual(only);
    }
    expect(await matching({ text: { eq: `a${special}b` } })).toEqual(only);
  });

  test('an operand is bound, and never in the statement', async () => {
    const filter = {
      text: { contains: 'needle', in: ['needle'] },
      data: { hasKey: 'needle', contains: ['needle'] },
    };
    const [statement] = await statementsOf(db, () => matching(filter));
    expect(statement).toContain('SELECT');
    expect(statement).not.toContain('needle');
  });

  test('a pattern takes backslash escapes, and "_" is one character of any width', async () => {
    expect(await matching({ text: { like: 'a\\%b' } })).toEqual([idOf('a%b')]);
    expect(await matching({ text: { like: 'a\\\\b' } })).toEqual([idOf('a\\b')]);
    expect(await matching({ text: { like: '_' } })).toEqual([idOf('𐐀'), idOf('🌊')]);
    expect(await refused({ text: { like: 'a\\' } })).toMatchObject({
      code: 'BAD_USER_INPUT',
      issues: [{ path: ['filter', 'text', 'like'], message: 'a pattern cannot end in a lone backslash.' }],
    });
  });

  test('patterns keep their case on a column that ignores it, and "eq" follows the column', async () => {
    expect(await matching({ caseless: { like: 'ab' } })).toEqual([idOf('ab')]);
    expect(await matching({ caseless: { contains: 'B' } })).toEqual([idOf('AB')]);
    expect(await matching({ caseless: { eq: 'aB' } })).toEqual(
      expect.arrayContaining([idOf('ab'), idOf('AB')]),
    );
  });

  test('case is folded as far as the manual says, in columns and in JSON', async () => {
    const beyondAscii = { sqlite: [], postgres: ['Émile', 'Жук', '𐐀'] }[db.dialect] ?? ['Émile', 'Жук'];
    for (const [text, other] of Object.entries(foreign)) {
      const expected = beyondAscii.includes(text) ? [idOf(text)] : [];
      expect(await matching({ text: { icontains: other } }), text).toEqual(expected);
      expect(
        await matching({ data: { at: { path: ['text'], string: { icontains: other } } } }),
        text,
      ).toEqual(expected);
      expect(await matching({ text: { contains: other } })).toEqual([]);
    }
    expect(await matching({ text: { icontains: 'ÉMILE' } })).toEqual([idOf('Émile')]);
    expect(await matching({ text: { icontains: 'emile' } })).toEqual([]);
  });

  test('a regular expression folds letters beyond ASCII, and a malformed one is bad input', async () => {
    const lacking = db.dialect === 'sqlite';
    expect(await refused({ text: { regexp: '(' } })).toMatchObject({
      code: lacking ? 'UNSUPPORTED' : 'BAD_USER_INPUT',
    });
    if (!lacking)
      expect(await matching({ text: { iregexp: '^(éMILE|жУК)$' } })).toEqual([idOf('Émile'), idOf('Жук')]);
  });

  test('text with a NUL is refused', async () => {
    for (const operator of ['eq', 'contains'])
      expect(await refused({ text: { [operator]: 'a\0' } })).toMatchObject({ code: 'BAD_USER_INPUT' });
  });

  test('a filter just under the size limit is answered', async () => {
    const many = (length, each) => Array.from({ length }, (_, index) => each(index));
    expect(await matching({ text: { in: [...many(9900, String), 'axb'] } })).toEqual([idOf('axb')]);
    const code = (index) => `aB${String(index).padStart(6, '0')}-0000-4000-8000-000000000000`;
    expect(await matching({ code: { in: many(9900, code) } })).toEqual([]);
    expect(await matching({ or: many(3000, (index) => ({ id: { eq: index * 100 + 1 } })) })).toEqual([1]);
  });
});
