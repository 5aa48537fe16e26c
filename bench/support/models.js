/** The benchmark's models. The peers bring their own copy of Sequelize. */
export function defineModels({ DataTypes }, sequelize) {
  const required = (type) => ({ type, allowNull: false });
  const define = (name, attributes, indexes = []) =>
    sequelize.define(name, attributes, { underscored: true, timestamps: false, indexes });
  const latest = (column) => ({
    name: `books_by_${column}`,
    fields: [column, { name: 'published_at', order: 'DESC' }, 'id'],
  });

  const Author = define('Author', { name: required(DataTypes.STRING) });
  const Book = define(
    'Book',
    {
      title: required(DataTypes.STRING),
      isbn: required(DataTypes.STRING),
      description: required(DataTypes.TEXT),
      publishedAt: required(DataTypes.DATE),
      price: required(DataTypes.DECIMAL(8, 2)),
      pages: required(DataTypes.INTEGER),
      category: required(DataTypes.STRING),
      inPrint: required(DataTypes.BOOLEAN),
    },
    [latest('author_id'), latest('category')],
  );
  const Review = define('Review', { rating: required(DataTypes.INTEGER), body: required(DataTypes.STRING) }, [
    { fields: ['book_id', 'id'] },
  ]);
  const key = (name) => ({ name, allowNull: false });
  Author.hasMany(Book, { as: 'books', foreignKey: key('authorId') });
  Book.belongsTo(Author, { as: 'author', foreignKey: key('authorId') });
  Book.hasMany(Review, { as: 'reviews', foreignKey: key('bookId') });
  return { Author, Book, Review };
}
