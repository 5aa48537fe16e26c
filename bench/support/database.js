import { mkdir } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import * as library from 'sequelize';
import { connect } from '../../test/support/databases.js';
import { defineModels } from './models.js';
import { sizesAt } from './workloads.js';

/** What differs between the databases in making rows from the numbers `n`. */
const dialects = {
  postgres: {
    numbers: (count) => `generate_series(1, ${count}) AS n`,
    moment: (seconds) => `timestamptz '2000-01-01 00:00Z' + ${seconds} * interval '1 second'`,
    text: 'repeat(md5(n::text), 32)',
    analyse: 'VACUUM ANALYZE',
  },
  mariadb: {
    numbers: (count) => `(SELECT seq AS n FROM seq_1_to_${count}) AS numbers`,
    moment: (seconds) => `TIMESTAMP '2000-01-01 00:00:00' + INTERVAL ${seconds} SECOND`,
    text: 'repeat(md5(n), 32)',
    analyse: 'ANALYZE TABLE authors, books, reviews',
  },
  sqlite: {
    numbers: (count) =>
      `(WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${count}) SELECT n FROM numbers)`,
    moment: (seconds) => `strftime('%Y-%m-%d %H:%M:%f +00:00', '2000-01-01', ${seconds} || ' seconds')`,
    text: 'hex(randomblob(512))',
    analyse: 'ANALYZE',
  },
};

async function urlOf(dialect, name) {
  if (dialect === 'sqlite') {
    const folder = fileURLToPath(new URL('../../.data/', import.meta.url));
    await mkdir(folder, { recursive: true });
    return `sqlite:${folder}${name}.sqlite`;
  }
  const setting = `TEST_${dialect.toUpperCase()}_URL`;
  if (!process.env[setting]) throw new Error(`Set ${setting}, or run "source .ci/env".`);
  const admin = connect(process.env[setting]);
  await admin.query(`CREATE DATABASE ${name}`).catch((error) => {
    if (!/exists/.test(error.message)) throw error;
  });
  await admin.close();
  return Object.assign(new URL(process.env[setting]), { pathname: `/${name}` }).href;
}

async function fill(sequelize, { numbers, moment, text, analyse }, { authors, books, reviews, categories }) {
  await sequelize.sync({ force: true });
  await sequelize.query(
    `INSERT INTO authors (id, name) SELECT n, concat('Author ', n) FROM ${numbers(authors)}`,
  );
  await sequelize.query(`
    INSERT INTO books (id, title, isbn, description, published_at, price, pages, category, in_print, author_id)
    SELECT n, concat('The title of book ', n), concat('978-', n), ${text}, ${moment('(n * 601)')}, (n % 5000 + 100) / 100.0,
      50 + n % 900, concat('category ', n % ${categories} + 1), n % 10 > 0, n % ${authors} + 1
    FROM ${numbers(books)}`);
  await sequelize.query(
    `INSERT INTO reviews (id, rating, body, book_id) SELECT n, n % 7 % 5 + 1, concat('Review ', n), n % ${books} + 1 FROM ${numbers(reviews)}`,
  );
  await sequelize.query(analyse);
}

/** The URL of a filled database. It is kept for the next run, as `seqfed_bench_<scale>`. */
export async function prepareDatabase(dialect, scale = 1) {
  const url = await urlOf(dialect, `seqfed_bench_${scale}`);
  const sequelize = connect(url);
  const { Review } = defineModels(library, sequelize);
  const sizes = sizesAt(scale);
  if ((await Review.count().catch(() => 0)) !== sizes.reviews) {
    console.error(`Filling ${dialect} with ${sizes.books.toLocaleString('en-US')} books...`);
    await fill(sequelize, dialects[dialect], sizes);
  }
  await sequelize.close();
  return url;
}
