import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { expect, test } from 'vitest';
import {
  ask,
  fieldsOf,
  onEveryDialect,
  resolveEntities,
  run,
  statementsOf,
  subgraphOf,
} from '../support/harness.js';

const text = DataTypes.STRING;

async function prepare({ sequelize }) {
  const Photo = sequelize.define('Photo', { url: text });
  const Video = sequelize.define('Video', { length: DataTypes.INTEGER });
  const Comment = sequelize.define('Comment', {
    body: text,
    subjectType: text,
    subjectId: DataTypes.INTEGER,
  });
  for (const [model, subjectType] of [
    [Photo, 'photo'],
    [Video, 'video'],
  ]) {
    model.hasMany(Comment, { foreignKey: 'subjectId', constraints: false, scope: { subjectType } });
    Comment.belongsTo(model, { foreignKey: 'subjectId', constraints: false });
  }
  const Animal = sequelize.define('Animal', { kind: text, name: text, lives: DataTypes.INTEGER });
  Animal.belongsTo(Photo, { as: 'portrait' });
  await sequelize.sync();
  await Photo.create({ url: 'a.png' });
  await Video.create({ length: 60 });
  const comments = [
    ['Sharp', 'photo'],
    ['Long', 'video'],
    ['Loud', 'video'],
    ['Lost', 'song'],
  ];
  await Comment.bulkCreate(comments.map(([body, subjectType]) => ({ body, subjectType, subjectId: 1 })));
  await Animal.bulkCreate([
    { kind: 'cat', name: 'Tom', lives: 9, portraitId: 1 },
    { kind: 'dog', name: 'Rex', portraitId: 1 },
    { kind: 'fish', name: 'Gil' },
  ]);
  const subgraph = subgraphOf([
    entity(Photo),
    entity(Video),
    entity(Comment, {
      polymorphic: {
        subject: { discriminator: 'subjectType', associations: { photo: 'Photo', video: 'Video' } },
      },
    }),
    entity(Animal, {
      subtypes: { discriminator: 'kind', types: { cat: { name: 'Cat', fields: ['lives'] }, dog: 'Dog' } },
    }),
  ]);
  return { subgraph, plain: subgraphOf([Photo, Video, Comment].map((model) => entity(model))) };
}

onEveryDialect(prepare, (db) => {
  test('rows that share a table and an id see only their own, in lists, counts and filters', async () => {
    const selection = '{ comments { body } commentsAggregate { count } }';
    const loud = '(filter: { comments: { some: { body: { eq: "Loud" } } } }) { id }';
    expect(
      await ask(
        db.subgraph,
        `{ photo(id: 1) ${selection} video(id: 1) ${selection} photos${loud} videos${loud} }`,
      ),
    ).toEqual({
      photo: { comments: [{ body: 'Sharp' }], commentsAggregate: { count: 1 } },
      video: { comments: [{ body: 'Long' }, { body: 'Loud' }], commentsAggregate: { count: 2 } },
      photos: [],
      videos: [{ id: '1' }],
    });
  });

  test('a polymorphic association is a union, read with one statement a member', async () => {
    let data;
    const statements = await statementsOf(db, async () => {
      data = await ask(
        db.subgraph,
        '{ comments { subject { __typename ... on Photo { url } ... on Video { length } } } }',
      );
    });
    const video = { __typename: 'Video', length: 60 };
    expect(data.comments.map(({ subject }) => subject)).toEqual([
      { __typename: 'Photo', url: 'a.png' },
      video,
      video,
      null,
    ]);
    expect(statements).toHaveLength(3);
  });

  test("a video's comment does not find the photo with the same id, even with no options", async () => {
    const { comments } = await ask(db.plain, '{ comments(limit: 2) { photo { id } video { id } } }');
    expect(comments).toEqual([
      { photo: { id: '1' }, video: null },
      { photo: null, video: { id: '1' } },
    ]);
  });

  test('single-table inheritance is an entity interface with a type for each value', async () => {
    expect(db.subgraph.sdl).toMatch(/interface Animal\s+@key\(fields: "id"\)/);
    expect(['Animal', 'Cat', 'Dog'].map((type) => 'lives' in fieldsOf(db.subgraph, type))).toEqual([
      false,
      true,
      false,
    ]);
    let data;
    const statements = await statementsOf(db, async () => {
      data = await ask(
        db.subgraph,
        '{ animals(limit: 2) { __typename portrait { url } ... on Cat { lives } } }',
      );
    });
    const portrait = { url: 'a.png' };
    expect(data.animals).toEqual([
      { __typename: 'Cat', portrait, lives: 9 },
      { __typename: 'Dog', portrait },
    ]);
    expect(statements).toHaveLength(2);
  });

  test('_entities finds a row by its interface or its own type, and not by another', async () => {
    const representations = ['Animal', 'Cat', 'Dog'].map((__typename) => ({ __typename, id: 1 }));
    const tom = { __typename: 'Cat', name: 'Tom' };
    expect(await resolveEntities(db.subgraph, '__typename ... on Animal { name }', representations)).toEqual([
      tom,
      tom,
      null,
    ]);
  });

  test('a row whose discriminator is not listed is an error, never another type', async () => {
    expect(await run(db.subgraph, '{ animal(id: 3) { name } }')).toMatchObject({
      data: { animal: null },
      errors: [{ path: ['animal'], extensions: { code: 'INTERNAL_SERVER_ERROR' } }],
    });
  });
});
