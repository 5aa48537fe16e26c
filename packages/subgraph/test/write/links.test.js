import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../../test/support/databases.js';
import { fieldsOf, onEveryDialect, subgraphOf } from '../support/harness.js';
import { refusedWrite, write } from './support.js';

async function prepare({ sequelize }) {
  const Film = sequelize.define('Film', { studioId: DataTypes.INTEGER });
  const Person = sequelize.define('Person', { name: DataTypes.STRING, retired: DataTypes.BOOLEAN });
  const Credit = sequelize.define('Credit', {
    id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true },
    job: { type: DataTypes.STRING, allowNull: false },
    billing: { type: DataTypes.INTEGER, allowNull: false },
  });
  for (const job of ['actor', 'director']) {
    const through = { model: Credit, unique: false, scope: { job } };
    Film.belongsToMany(Person, { as: `${job}s`, through, scope: { retired: false } });
  }
  const [Genre, Show] = ['Genre', 'Show'].map((name) => sequelize.define(name, {}));
  Genre.belongsToMany(Show, { as: 'shows', through: 'ShowGenres' });
  Show.belongsToMany(Genre, { as: 'genres', through: 'ShowGenres' });
  const Award = sequelize.define('Award', { kind: DataTypes.STRING });
  for (const [model, kind] of [
    [Genre, 'genre'],
    [Show, 'show'],
  ]) {
    const link = { foreignKey: 'winnerId', constraints: false };
    model.hasMany(Award, { ...link, as: 'awards', scope: { kind } });
    Award.belongsTo(model, { ...link, as: kind });
  }
  await sequelize.sync();
  await Genre.create();
  const shows = subgraphOf([Genre, Show, Award].map((model) => entity(model, { mutations: true })));
  return { Film, Person, Credit, Show, Award, shows };
}

onEveryDialect(prepare, (db) => {
  test('two many-to-manys share a join table, told apart by its scope', async () => {
    const entities = [db.Film, db.Person].map((model) => entity(model, { mutations: true }));
    const subgraph = subgraphOf(entities, { families: { connection: false } });
    expect(fieldsOf(subgraph, 'FilmActorsLinkThroughInput')).toEqual({ billing: 'Int' });
    const { id } = await write(
      subgraph,
      'createFilm(input: { actors: { create: { name: "Ada", through: { billing: 1 } } } }) { id }',
    );
    const update = (input) =>
      `updateFilm(id: ${id}, input: { ${input} }) { actors { name } directors { name } }`;
    const directs = 'directors: { add: { id: 1, through: { billing: 2 } } }';
    expect(await write(subgraph, update(`actors: { set: [] }, ${directs}`))).toEqual({
      actors: [],
      directors: [{ name: 'Ada' }],
    });
    expect(await db.Credit.findAll({ raw: true })).toMatchObject([{ job: 'director', billing: 2 }]);

    const retired = await db.Person.create({ retired: true });
    const { paths } = await refusedWrite(
      db,
      subgraph,
      update(`actors: { add: [{ id: 1 }, { id: ${retired.id}, through: { billing: 3 } }] }`),
    );
    expect(paths).toEqual(['input.actors.add.1.id', 'input.actors.add.0.through.billing']);
  });

  test('a link that is added from both ends at once is made once, and neither fails', async () => {
    for (let round = 1; round <= 5; round++) {
      const { id } = await db.Show.create();
      const [{ genres }] = await Promise.all([
        write(db.shows, `updateShow(id: ${id}, input: { genres: { add: { id: 1 } } }) { genres { id } }`),
        write(db.shows, `updateGenre(id: 1, input: { shows: { add: { id: ${id} } } }) { id }`),
      ]);
      expect(genres).toEqual([{ id: '1' }]);
    }
  });

  test('unlinking one branch of a polymorphic link leaves the others alone', async () => {
    const show = await db.Show.create();
    const { id } = await db.Award.create({ kind: 'show', winnerId: show.id });
    const update = (input) =>
      write(db.shows, `updateAward(id: ${id}, input: { ${input} }) { kind winnerId }`);
    const ofShow = { kind: 'show', winnerId: String(show.id) };
    expect(await update('genre: { set: null }')).toEqual(ofShow);
    expect(await update('genre: { set: { id: 1 } }, show: { set: null }')).toEqual({
      kind: 'genre',
      winnerId: '1',
    });
    expect(await update(`genre: { set: null }, show: { set: { id: ${show.id} } }`)).toEqual(ofShow);
    expect(await update('show: { set: null }')).toMatchObject({ winnerId: null });
  });

  test('a reference into another database is checked there, and only set', async () => {
    const other = connect('sqlite::memory:');
    onTestFinished(() => other.close());
    const Studio = other.define('Studio', { name: DataTypes.STRING });
    await other.sync();
    await Studio.bulkCreate([{ name: 'North' }, { name: 'Hidden' }]);
    const subgraph = subgraphOf([
      entity(db.Film, {
        mutations: true,
        references: { studio: { type: 'Studio', key: { id: 'studioId' } } },
      }),
      entity(Studio, { mutations: true, access: { read: () => ({ name: 'North' }) } }),
    ]);
    expect(Object.keys(fieldsOf(subgraph, 'FilmStudioLinkInput'))).toEqual(['set']);
    const create = (input) => `createFilm(input: { ${input} }) { studio { name } }`;
    expect(await write(subgraph, create('studio: { set: { id: 1 } }'))).toEqual({
      studio: { name: 'North' },
    });
    expect((await refusedWrite(db, subgraph, create('studioId: 2'))).paths).toEqual(['input.studioId']);
  });
});
