import { DataTypes } from 'sequelize';

/** Three authors, their books and those books' tags. The third author has written nothing. */
export async function defineLibrary({ sequelize }) {
  const Author = sequelize.define('Author', { name: { type: DataTypes.STRING, allowNull: false } });
  const Book = sequelize.define('Book', {
    title: { type: DataTypes.STRING, allowNull: false },
    isbn: { type: DataTypes.STRING, allowNull: false, unique: true },
    pages: DataTypes.INTEGER,
    price: DataTypes.DECIMAL(8, 2),
    genre: DataTypes.ENUM('novel', 'poetry'),
    publishedAt: DataTypes.DATE,
  });
  const Tag = sequelize.define('Tag', { name: { type: DataTypes.STRING, allowNull: false } });
  Author.hasMany(Book, { as: 'books', foreignKey: 'authorId' });
  Book.belongsTo(Author, { as: 'author', foreignKey: 'authorId' });
  Book.belongsToMany(Tag, { as: 'tags', through: 'BookTags', foreignKey: 'bookId', otherKey: 'tagId' });
  Tag.belongsToMany(Book, { as: 'books', through: 'BookTags', foreignKey: 'tagId', otherKey: 'bookId' });
  await sequelize.sync();

  await Author.bulkCreate([{ name: 'Ada' }, { name: 'Ben' }, { name: 'Cy' }]);
  const books = [
    ['Sea', 1, 300, '12.50', 'novel', '2020-01-15T10:00:00Z'],
    ['Salt', 1, 120, '8.00', 'poetry', '2021-06-01T00:00:00Z'],
    ['Tide', 2, null, '20.00', 'novel', null],
    ['Reef', 1, 200, null, null, '2021-12-31T23:00:00Z'],
    ['Anon', null, 50, '1.25', 'poetry', '2019-03-03T03:03:03Z'],
  ];
  await Book.bulkCreate(
    books.map(([title, authorId, pages, price, genre, publishedAt], index) => {
      return { title, authorId, pages, price, genre, publishedAt, isbn: `isbn-${index + 1}` };
    }),
  );
  await Tag.bulkCreate([{ name: 'blue' }, { name: 'deep' }, { name: 'unused' }]);
  const links = [
    [1, 1],
    [1, 2],
    [2, 1],
    [3, 2],
  ];
  await sequelize.models.BookTags.bulkCreate(links.map(([bookId, tagId]) => ({ bookId, tagId })));
  return { Author, Book, Tag };
}
