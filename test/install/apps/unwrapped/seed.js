const { Book } = require('./catalog/models.js');
const { Review } = require('./reviews/models.js');

Book.sync().then(() => Book.bulkCreate([{ title: 'First Sample' }, { title: 'Second Sample' }]));
Review.sync().then(() => Review.bulkCreate([5, 3].map((rating) => ({ bookId: 1, rating }))));
