import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import { ask, fieldsOf, onEveryDialect, statementsOf, subgraphOf } from '../support/harness.js';

const named = (...names) => names.map((name) => ({ name }));
const name = DataTypes.STRING;

async function prepare({ sequelize }) {
  const Country = sequelize.define('Country', {
    name,
    code: { type: DataTypes.STRING(2), unique: true, field: 'iso_code' },
  });
  const Person = sequelize.define('Person', { name });
  const Passport = sequelize.define('Passport', { name });
  const Club = sequelize.define('Club', { name });
  const Membership = sequelize.define('Membership', {
    id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true },
    role: name,
  });
  const Skill = sequelize.define('Skill', { name });
  const byCode = { name: 'countryCode', field: 'country_code' };
  Country.hasMany(Person, { as: 'people', sourceKey: 'code', foreignKey: byCode });
  Person.belongsTo(Country, { as: 'country', targetKey: 'code', foreignKey: byCode });
  Person.hasOne(Passport, { as: 'passport', foreignKey: { name: 'personId', allowNull: false } });
  Passport.belongsTo(Person, { as: 'holder', foreignKey: { name: 'personId', allowNull: false } });
  Person.belongsTo(Person, { as: 'boss', foreignKey: 'bossId' });
  Person.hasMany(Person, { as: 'reports', foreignKey: 'bossId' });
  Person.belongsToMany(Person, {
    as: 'friends',
    through: 'Friendships',
    foreignKey: 'personId',
    otherKey: 'friendId',
  });
  Person.belongsToMany(Skill, { through: 'PersonSkills' });
  const keys = { foreignKey: 'personId', otherKey: 'clubId' };
  Person.belongsToMany(Club, { as: 'clubs', through: { model: Membership, unique: false }, ...keys });
  Person.belongsToMany(Club, {
    as: 'chaired',
    through: { model: Membership, unique: false, scope: { role: 'chair' } },
    ...keys,
  });
  await sequelize.sync();

  await Country.bulkCreate([
    { name: 'Norway', code: 'NO' },
    { name: 'Chile', code: 'CL' },
  ]);
  await Person.bulkCreate([
    { name: 'Ada', countryCode: 'CL' },
    { name: 'Ben', countryCode: 'NO', bossId: 1 },
    { name: 'Cy', countryCode: 'CL', bossId: 1 },
    { name: 'Di' },
  ]);
  await Passport.bulkCreate([
    { name: 'first', personId: 2 },
    { name: 'second', personId: 2 },
  ]);
  await Club.bulkCreate(named('Chess', 'Go'));
  await Skill.bulkCreate(named('Rowing', 'Baking'));
  const memberships = [
    [1, 1, 'member'],
    [1, 1, 'treasurer'],
    [1, 2, 'chair'],
    [3, 1, 'chair'],
  ];
  await Membership.bulkCreate(memberships.map(([personId, clubId, role]) => ({ personId, clubId, role })));
  await sequelize.models.Friendships.bulkCreate(
    [
      [1, 2],
      [1, 3],
      [2, 1],
    ].map(([personId, friendId]) => ({ personId, friendId })),
  );
  await sequelize.models.PersonSkills.bulkCreate(
    [
      [1, 1],
      [1, 2],
      [2, 2],
    ].map(([PersonId, SkillId]) => ({ PersonId, SkillId })),
  );
  const subgraph = subgraphOf([
    entity(Country, { relations: { clubs: { via: ['people', 'clubs'] } } }),
    entity(Person, { relations: { chaired: { one: true }, bossCountry: { via: ['boss', 'country'] } } }),
    ...[Passport, Club, Skill].map((model) => entity(model)),
  ]);
  return { subgraph };
}

onEveryDialect(prepare, (db) => {
  const people = async (selection, args = '') =>
    (await ask(db.subgraph, `{ people${args} { ${selection} } }`)).people;
  const column = async (field, args) =>
    (await people(`value: ${field} { name }`, args)).map(({ value }) => value);

  test('follows a sourceKey and a targetKey in reads, filters and orderings', async () => {
    expect(await column('country')).toEqual([...named('Chile', 'Norway', 'Chile'), null]);
    expect((await ask(db.subgraph, '{ countries { people { name } } }')).countries).toEqual([
      { people: named('Ben') },
      { people: named('Ada', 'Cy') },
    ]);
    expect(await people('name', '(filter: { country: { name: { eq: "Chile" } } })')).toEqual(
      named('Ada', 'Cy'),
    );
    expect(await people('name', '(orderBy: [{ country: { name: DESC_NULLS_LAST } }])')).toEqual(
      named('Ben', 'Ada', 'Cy', 'Di'),
    );
  });

  test('a hasOne with two candidates gives the first, and never repeats its parent', async () => {
    expect(await column('passport')).toEqual([null, { name: 'first' }, null, null]);
    expect(await people('name', '(orderBy: [{ passport: { name: ASC } }])')).toEqual(
      named('Ben', 'Ada', 'Cy', 'Di'),
    );
  });

  test('a belongsTo is non-null only when a row is certain', () => {
    expect(fieldsOf(db.subgraph, 'Passport').holder).toBe('Person!');
    expect(fieldsOf(db.subgraph, 'Person').country).toBe('Country');
  });

  test('follows self-references', async () => {
    expect(await column('boss')).toEqual([null, ...named('Ada', 'Ada'), null]);
    expect(await column('reports')).toEqual([named('Ben', 'Cy'), [], [], []]);
    expect(await people('name', '(filter: { boss: { reports: { some: { name: { eq: "Cy" } } } } })')).toEqual(
      named('Ben', 'Cy'),
    );
  });

  test('a many-to-many gives all rows and none twice: by table name, by model and to itself', async () => {
    expect(await column('skills')).toEqual([named('Rowing', 'Baking'), named('Baking'), [], []]);
    expect(await column('clubs')).toEqual([named('Chess', 'Go'), [], named('Chess'), []]);
    expect(await column('friends')).toEqual([named('Ben', 'Cy'), named('Ada'), [], []]);
    expect(
      (await people('clubsAggregate { count }')).map(({ clubsAggregate }) => clubsAggregate.count),
    ).toEqual([2, 0, 1, 0]);
    expect(await ask(db.subgraph, '{ person(id: 1) { clubs { name } } }')).toEqual({
      person: { clubs: named('Chess', 'Go') },
    });
  });

  test('a to-one goes through a join table, and its scope', async () => {
    expect(fieldsOf(db.subgraph, 'Person').chaired).toBe('Club');
    expect(await column('chaired')).toEqual([{ name: 'Go' }, null, { name: 'Chess' }, null]);
    expect(await people('name', '(filter: { chaired: { name: { eq: "Chess" } } })')).toEqual(named('Cy'));
  });

  test('a field skips across two relations in one statement', async () => {
    expect(await column('bossCountry')).toEqual([null, ...named('Chile', 'Chile'), null]);
    let data;
    const statements = await statementsOf(db, async () => {
      data = await ask(db.subgraph, '{ countries { clubs { name } } }');
    });
    expect(data.countries).toEqual([{ clubs: [] }, { clubs: named('Chess', 'Go') }]);
    expect(statements).toHaveLength(2);
  });

  test('aliases of one relation keep their own arguments', async () => {
    const [ada] = await people('a: reports(limit: 1) { name } b: reports(offset: 1) { name }');
    expect(ada).toEqual({ a: named('Ben'), b: named('Cy') });
  });
});
