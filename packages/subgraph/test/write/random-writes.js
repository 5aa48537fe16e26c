/** A small library, and random mutations of it: mostly good ones, with every kind of fault now and then. */
import { DataTypes, Op } from 'sequelize';
import { entity } from 'sequelize-federation';

/** `calls` collects what the application's own code is run for. */
export function defineLibrary(sequelize, calls) {
  const stamped = { timestamps: true };
  const Author = sequelize.define(
    'Author',
    {
      name: {
        type: DataTypes.STRING(30),
        allowNull: false,
        validate: { notEmpty: true },
        set(name) {
          calls.push(`set ${name}`);
          this.setDataValue('name', name.trim());
        },
      },
      email: { type: DataTypes.STRING(30), unique: true },
      hidden: { type: DataTypes.BOOLEAN, allowNull: false, defaultValue: false },
      rank: DataTypes.INTEGER,
    },
    { ...stamped, version: true, underscored: true },
  );
  const Book = sequelize.define(
    'Book',
    {
      title: { type: DataTypes.STRING(12), allowNull: false },
      pages: { type: DataTypes.INTEGER, validate: { min: 1 } },
      position: DataTypes.INTEGER,
      price: DataTypes.DECIMAL(8, 2),
      weight: DataTypes.DOUBLE,
      sold: DataTypes.BIGINT,
      published: DataTypes.DATE(3),
      details: DataTypes.JSON,
      state: { type: DataTypes.ENUM('draft', 'out'), defaultValue: 'draft' },
      shelf: { type: DataTypes.STRING, defaultValue: 'new' },
    },
    { ...stamped, paranoid: true, indexes: [{ unique: true, fields: ['authorId', 'position'] }] },
  );
  const Note = sequelize.define(
    'Note',
    {
      id: { type: DataTypes.UUID, primaryKey: true, defaultValue: () => calls.uuid() },
      text: DataTypes.TEXT,
    },
    {
      validate: {
        isPolite() {
          calls.push(`validate ${this.text} of ${this.bookId}`);
          if (this.text === 'rude') throw new Error('It is rude.');
        },
      },
    },
  );
  const Profile = sequelize.define('Profile', { bio: DataTypes.STRING });
  const Tag = sequelize.define('Tag', { label: DataTypes.STRING });
  const Genre = sequelize.define('Genre', { code: { type: DataTypes.STRING(12), primaryKey: true } });
  const Tagging = sequelize.define('Tagging', { level: DataTypes.INTEGER }, { ...stamped, paranoid: true });
  const Topic = sequelize.define('Topic', { name: DataTypes.STRING });

  Author.hasMany(Book, { as: 'books', foreignKey: 'authorId' });
  Book.belongsTo(Author, { as: 'author', foreignKey: 'authorId' });
  Author.hasOne(Profile, {
    as: 'profile',
    foreignKey: { name: 'authorId', unique: true },
    onDelete: 'CASCADE',
  });
  Book.hasMany(Note, { as: 'notes', foreignKey: 'bookId' });
  Book.belongsToMany(Tag, { as: 'tags', through: Tagging, foreignKey: 'bookId', otherKey: 'tagId' });
  Author.belongsToMany(Genre, {
    as: 'genres',
    through: 'AuthorGenre',
    foreignKey: 'authorId',
    otherKey: 'code',
  });
  Topic.hasMany(Topic, { as: 'children', foreignKey: 'parentId', onDelete: 'RESTRICT' });
  Topic.belongsTo(Topic, { as: 'parent', foreignKey: 'parentId', onDelete: 'RESTRICT' });
  // The model knows of no default here, so it is the database's that a row gets.
  const forgetDefault = () => {
    delete Book.rawAttributes.shelf.defaultValue;
    Book.refreshAttributes();
  };

  const small = ({ strict }) => !strict || { [Op.or]: [{ pages: null }, { pages: { [Op.lt]: 900 } }] };
  const all = { mutations: true, subscriptions: true };
  const entities = [
    entity(Author, { ...all, access: { read: ({ strict }) => !strict || { hidden: false } } }),
    entity(Book, {
      ...all,
      access: {
        create: small,
        update: small,
        delete: small,
        writeFields: { price: ({ strict }) => !strict || { state: 'draft' } },
      },
    }),
    ...[Note, Profile, Tag, Genre, Topic].map((model) => entity(model, all)),
  ];
  return { entities, forgetDefault };
}

export function seeded(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

const selections = {
  Author:
    'id name email rank version createdAt updatedAt profile { id bio } genres { code } books { id title }',
  Book: 'id title pages position price weight sold published details state shelf authorId updatedAt notes { id text } tags { id }',
  Note: 'id text bookId',
  Tag: 'id label',
  Genre: 'code',
  Topic: 'id name parentId children { id }',
};

/** A mutation of the rows that are `stored` now, as a query with its variables and context. */
export function randomMutation(random, stored) {
  const chance = (odds) => random() < odds;
  const below = (count) => Math.floor(random() * count);
  const pick = (items) => items[below(items.length)];
  const some = (make, most = 4) => Array.from({ length: 1 + below(most) }, make);
  const faultiness = pick([0, 0, 0.02, 0.06]);
  const faulty = () => chance(faultiness);
  const fresh = (prefix) => `${prefix}${below(1e6)}`;
  const sample = (odds, makers) =>
    Object.fromEntries(
      Object.entries(makers).flatMap(([name, make]) => (chance(odds) ? [[name, make()]] : [])),
    );
  const orNull = (value) => (chance(0.15) ? null : value);

  const empty = ['Author', 'Book', 'Tag', 'Genre', 'Note', 'Topic'].find((type) => stored[type].length < 2);
  const live = (type) => stored[type].filter((row) => !row.deletedAt);
  const keyName = (type) => (type === 'Genre' ? 'code' : 'id');
  function idOf(type, among = live(type)) {
    const isNumber = type !== 'Note' && type !== 'Genre';
    // It may be the id of a row that this mutation is about to make, or has just made.
    if (isNumber && (faulty() || among.length === 0)) return (stored[type].at(-1)?.id ?? 0) + 1 + below(3);
    const key = pick(among)?.[keyName(type)] ?? '00000000-0000-4000-8000-000000000000';
    return !isNumber && faulty() ? key.toUpperCase() : key;
  }
  const keyOf = (type, among) => ({ [keyName(type)]: idOf(type, among) });
  const through = () => sample(0.3, { through: () => ({ level: below(3) }) });

  function toMany(type, depth, linked, extra = () => ({})) {
    const key = (among) => ({ ...keyOf(type, among), ...extra() });
    if (chance(0.25)) return { set: chance(0.2) ? [] : some(() => key()) };
    const create = () => some(() => ({ ...inputs[type](true, depth + 1), ...extra() }), 3);
    const verbs = sample(0.55, { add: () => some(() => key()), create });
    if (!linked) return verbs;
    const update = () => some(() => ({ ...inputs[type](false, depth + 1), ...key(linked) }), 3);
    const changes = linked.length > 0 && type !== 'Genre' ? { update } : {};
    return {
      ...verbs,
      ...sample(0.4, {
        remove: () => some(() => keyOf(type, linked.length > 0 && chance(0.7) ? linked : undefined), 3),
        ...changes,
      }),
    };
  }
  const toOne = (type, depth, isLinked) =>
    pick([
      () => ({ set: stored[type].length > 0 ? orNull(keyOf(type)) : null }),
      () => ({ create: inputs[type](true, depth + 1) }),
      () => (isLinked || faulty() ? { update: inputs[type](false, depth + 1) } : { set: keyOf(type) }),
    ])();
  const nested = (depth, makers) =>
    depth < 2 && !empty ? sample(depth === 0 ? nesting : nesting / 3, makers) : {};
  const nesting = pick([0, 0.3, 0.7]);
  const childrenOf = (creating, type, column, row) =>
    creating ? undefined : live(type).filter((each) => each[column] === row?.id);
  const text = () => pick([fresh('t'), "it's $1 ?", 'a\\b', 'é😀', '']);

  const inputs = {
    Author: (creating, depth, row) => ({
      ...sample(creating ? 1 : 0.5, { name: () => (faulty() ? ' ' : fresh(' Ann ')) }),
      ...sample(0.3, {
        email: () => (faulty() ? pick([pick(stored.Author)?.email ?? null, 'same']) : orNull(fresh('e'))),
        rank: () => orNull(below(5)),
        hidden: () => chance(0.1),
      }),
      ...(row && chance(0.3) ? { version: row.version + Number(faulty()) } : {}),
      ...nested(depth, {
        books: () => toMany('Book', depth, childrenOf(creating, 'Book', 'authorId', row)),
        genres: () => toMany('Genre', depth, creating ? undefined : []),
        profile: () =>
          toOne('Profile', depth, row && stored.Profile.some(({ authorId }) => authorId === row.id)),
      }),
    }),
    Book: (creating, depth, row) => ({
      ...sample(creating ? 1 : 0.5, { title: () => (faulty() ? 'Far too long a title' : text()) }),
      ...sample(0.3, {
        pages: () => (faulty() ? pick([0, 950]) : orNull(1 + below(800))),
        position: () => (faultiness > 0 ? below(3) : orNull(below(1e6))),
        price: () => orNull(`${below(100)}.${below(100)}`),
        weight: () => orNull(pick([random(), 1e-7, 1e21, 3])),
        sold: () => orNull(pick(['7', '9007199254740993', '1000000000000000'])),
        published: () => orNull(new Date(below(1e12)).toISOString()),
        details: () => pick([{ a: text() }, [1, null], 5, 'x']),
        state: () => pick(['draft', 'draft', 'out']),
        shelf: () => orNull(text()),
      }),
      ...(depth === 0 && chance(0.3)
        ? { authorId: orNull(idOf('Author')) }
        : nested(depth * 2, { author: () => toOne('Author', depth, row?.authorId) })),
      ...nested(depth, {
        notes: () => toMany('Note', depth, childrenOf(creating, 'Note', 'bookId', row)),
        tags() {
          const links = childrenOf(creating, 'Tagging', 'bookId', row);
          return toMany(
            'Tag',
            depth,
            links?.map(({ tagId }) => ({ id: tagId })),
            through,
          );
        },
      }),
    }),
    Note: () => ({ text: faulty() ? 'rude' : text() }),
    Profile: () => ({ bio: text() }),
    Tag: () => ({ label: text() }),
    Genre: () => ({ code: faulty() ? 'same' : fresh('g') }),
    Topic: (creating, depth, row) => ({
      name: text(),
      ...(depth === 0 && !empty ? sample(0.4, { parentId: () => idOf('Topic') }) : {}),
      ...nested(depth, {
        children: () => toMany('Topic', depth, childrenOf(creating, 'Topic', 'parentId', row)),
      }),
    }),
  };

  const type =
    empty ??
    pick(['Author', 'Author', 'Author', 'Book', 'Book', 'Book', 'Book', 'Topic', 'Topic', 'Tag', 'Note']);
  const rows = live(type);
  const filter = () => ({ id: { in: some(() => idOf(type), 6) } });
  function change() {
    const row = pick(rows);
    return { ...inputs[type](false, 0, row), ...keyOf(type, [row]) };
  }
  const create = () => [`create${type}s`, { inputs: some(() => inputs[type](true, 0), 6) }];
  const [field, variables] =
    rows.length < 3
      ? create()
      : pick([
          create,
          create,
          () => [`update${type}s`, { inputs: some(change, 5) }],
          () => [`update${type}s`, { inputs: some(change, 5) }],
          () => {
            const { id, ...input } = change();
            return [`update${type}`, { id, input }];
          },
          () => [`update${type}sWhere`, { filter: filter(), input: inputs[type](false, 0) }],
          () => [`delete${type}sWhere`, { filter: filter() }],
        ])();
  return { field, variables, selection: selections[type], context: { strict: chance(0.4) } };
}
