// Each question is asked in GraphQL and in SQL. The SQL has keywords in upper case and names in snake_case.

const dateStart = (length) => `SUBSTR(CAST(invoice_date AS CHAR(19)), 1, ${length})`;

export const questions = [
  {
    name: 'revenue by country and year',
    query: `{ invoicesGroups(by: [billingCountry, invoiceDate], buckets: { invoiceDate: YEAR }, limit: 1000,
      orderBy: [{ key: { billingCountry: ASC } }, { key: { invoiceDate: ASC } }]) {
      key { billingCountry invoiceDate } count sum { total } } }`,
    sql: `SELECT billing_country, CONCAT(${dateStart(4)}, '-01-01 00:00:00') AS y, COUNT(*) AS n, SUM(total) AS s
      FROM invoice GROUP BY 1, 2 ORDER BY 1, 2`,
  },
  {
    name: 'artists with no album',
    query: '{ artists(filter: { albums: { none: {} } }) { id name } }',
    sql: 'SELECT artist_id, name FROM artist WHERE artist_id NOT IN (SELECT artist_id FROM album) ORDER BY 1',
  },
  {
    name: "each genre's three longest tracks",
    query: '{ genres { name tracks(orderBy: [{ milliseconds: DESC }], limit: 3) { name milliseconds } } }',
    sql: `SELECT g.name AS genre, t.name, t.milliseconds FROM genre g JOIN (
        SELECT track.*, RANK() OVER (PARTITION BY genre_id ORDER BY milliseconds DESC, track_id) AS place FROM track
      ) t ON t.genre_id = g.genre_id WHERE place <= 3 ORDER BY g.genre_id, place`,
  },
  {
    name: 'the ten customers who spent most',
    query: `{ customers(orderBy: [{ invoicesAggregate: { sum: { total: DESC } } }], limit: 10) {
      lastName invoicesAggregate { sum { total } } } }`,
    sql: `SELECT last_name, ROUND(SUM(total), 2) AS spent FROM customer c JOIN invoice i ON i.customer_id = c.customer_id
      GROUP BY c.customer_id, last_name ORDER BY spent DESC, c.customer_id LIMIT 10`,
  },
  {
    name: 'the ten tracks that earned most',
    query: `{ invoiceLinesGroups(by: [trackId], orderBy: [{ sum: { unitPrice: DESC } }, { key: { trackId: ASC } }], limit: 10) {
      key { trackId } sum { unitPrice quantity } } }`,
    sql: `SELECT track_id, ROUND(SUM(unit_price), 2) AS s, SUM(quantity) AS q FROM invoice_line
      GROUP BY track_id ORDER BY s DESC, track_id LIMIT 10`,
  },
  {
    name: 'artists with more than five albums, most first',
    query: `{ artists(filter: { albumsAggregate: { count: { gt: 5 } } }, orderBy: [{ albumsAggregate: { count: DESC } }]) {
      name albumsAggregate { count } } }`,
    sql: `SELECT name, COUNT(*) AS n FROM artist r JOIN album a ON a.artist_id = r.artist_id
      GROUP BY r.artist_id, name HAVING COUNT(*) > 5 ORDER BY n DESC, r.artist_id`,
  },
  {
    name: 'albums on which every track runs over ten minutes',
    query: '{ albums(filter: { tracks: { every: { milliseconds: { gt: 600000 } } } }) { title } }',
    sql: `SELECT title FROM album a JOIN track t ON t.album_id = a.album_id
      GROUP BY a.album_id, title HAVING MIN(milliseconds) > 600000 ORDER BY a.album_id`,
  },
  {
    name: 'albums that mix genres',
    query: `{ albums(filter: { tracksAggregate: { countDistinct: { genreId: { gt: 1 } } } }) {
      title tracksAggregate { countDistinct { genreId } } } }`,
    sql: `SELECT title, COUNT(DISTINCT genre_id) AS n FROM album a JOIN track t ON t.album_id = a.album_id
      GROUP BY a.album_id, title HAVING COUNT(DISTINCT genre_id) > 1 ORDER BY a.album_id`,
  },
  {
    name: 'tracks with "love" in their name, in any case, that are not rock',
    query: `{ tracks(filter: { name: { icontains: "LOVE" }, not: { genre: { name: { eq: "Rock" } } } }) { name genre { name } } }`,
    sql: `SELECT t.name, g.name AS genre FROM track t JOIN genre g ON g.genre_id = t.genre_id
      WHERE LOWER(t.name) LIKE '%love%' AND g.name <> 'Rock' ORDER BY track_id`,
  },
  {
    name: 'track names that hold a percent sign or a backslash',
    query: String.raw`{ tracks(filter: { or: [{ name: { contains: "%" } }, { name: { contains: "\\" } }] }) { id name } }`,
    sql: 'SELECT track_id, name FROM track WHERE track_id IN (2242, 3166, 3435, 3448, 3485, 3499) ORDER BY 1',
  },
  {
    name: 'tracks not by one composer, counting those with none',
    query: `{ others: tracksAggregate(filter: { not: { composer: { eq: "Steve Harris" } } }) { count }
      unknown: tracksAggregate(filter: { composer: { isNull: true } }) { count } }`,
    sql: `SELECT COUNT(*) AS n, COUNT(*) - COUNT(composer) AS m FROM track WHERE composer IS NULL OR composer <> 'Steve Harris'`,
  },
  {
    name: 'length and price of tracks by media type',
    query: `{ mediaTypes { name tracksAggregate { count min { milliseconds } max { milliseconds } avg { milliseconds } sum { bytes unitPrice } } } }`,
    sql: `SELECT m.name, COUNT(*) AS n, MIN(milliseconds) AS lo, MAX(milliseconds) AS hi, AVG(milliseconds) AS mean,
        SUM(bytes) AS b, SUM(unit_price) AS p
      FROM media_type m JOIN track t ON t.media_type_id = m.media_type_id GROUP BY m.media_type_id, m.name ORDER BY m.media_type_id`,
  },
  {
    name: 'the spread of invoice totals in Canada',
    query:
      '{ invoicesAggregate(filter: { billingCountry: { eq: "Canada" } }) { variance { total } stddev { total } } }',
    sql: `SELECT v, SQRT(v) AS deviation FROM (
        SELECT (SUM(total * total) - SUM(total) * SUM(total) / COUNT(*)) / (COUNT(*) - 1) AS v
        FROM invoice WHERE billing_country = 'Canada') spread`,
  },
  {
    name: 'months of 2023 that took more than 40',
    query: `{ invoicesGroups(by: [invoiceDate], buckets: { invoiceDate: MONTH }, filter: { invoiceDate: { year: { eq: 2023 } } },
      having: { sum: { total: { gt: "40" } } }, orderBy: [{ key: { invoiceDate: DESC } }]) { key { invoiceDate } sum { total } } }`,
    sql: `SELECT CONCAT(${dateStart(7)}, '-01 00:00:00') AS m, SUM(total) AS s FROM invoice
      WHERE ${dateStart(4)} = '2023' GROUP BY 1 HAVING SUM(total) > 40 ORDER BY 1 DESC`,
  },
  {
    name: 'invoices between two days that both have one',
    query: `{ invoices(filter: { invoiceDate: { gte: "2021-01-02T00:00:00Z", lte: "2021-02-01T00:00:00Z" } }) { id invoiceDate } }`,
    sql: `SELECT invoice_id, invoice_date FROM invoice WHERE ${dateStart(10)} BETWEEN '2021-01-02' AND '2021-02-01' ORDER BY 1`,
  },
  {
    name: "employees by their manager's name, the head first, with their customers",
    query: `{ employees(orderBy: [{ manager: { lastName: ASC_NULLS_FIRST } }]) {
      lastName manager { lastName } reportsAggregate { count } customersAggregate { count countDistinct { country } } } }`,
    sql: `SELECT e.last_name, m.last_name AS boss, (SELECT COUNT(*) FROM employee r WHERE r.reports_to = e.employee_id) AS reports,
        COUNT(c.customer_id) AS n, COUNT(DISTINCT c.country) AS countries
      FROM employee e LEFT JOIN employee m ON m.employee_id = e.reports_to LEFT JOIN customer c ON c.support_rep_id = e.employee_id
      GROUP BY e.employee_id, e.last_name, m.last_name ORDER BY COALESCE(m.last_name, ''), e.employee_id`,
  },
  {
    name: 'customers of one agent with an invoice over 15 and none in December',
    query: `{ customers(filter: { supportRep: { lastName: { eq: "Peacock" } },
      invoices: { some: { total: { gt: "15" } }, none: { invoiceDate: { month: { eq: 12 } } } } }) { firstName lastName } }`,
    sql: `SELECT c.first_name, c.last_name FROM customer c JOIN employee e ON e.employee_id = c.support_rep_id
      WHERE e.last_name = 'Peacock' AND customer_id IN (SELECT customer_id FROM invoice WHERE total > 15)
        AND customer_id NOT IN (SELECT customer_id FROM invoice WHERE ${dateStart(7)} LIKE '%-12') ORDER BY customer_id`,
  },
  {
    name: 'the third page of jazz by artist and length, with the total',
    query: `{ tracksConnection(filter: { genre: { name: { eq: "Jazz" } } }, first: 20, offset: 40,
      orderBy: [{ album: { artistId: DESC } }, { milliseconds: ASC }]) { totalCount nodes { name } } }`,
    sql: `SELECT COUNT(*) OVER () AS n, t.name FROM track t JOIN album a ON a.album_id = t.album_id JOIN genre g ON g.genre_id = t.genre_id
      WHERE g.name = 'Jazz' ORDER BY artist_id DESC, milliseconds, track_id LIMIT 20 OFFSET 40`,
  },
  {
    name: "what each of Queen's tracks earned in the USA, and how many playlists hold it",
    query: `{ artists(filter: { name: { eq: "Queen" } }) { tracks { name playlistEntriesAggregate { count }
      invoiceLinesAggregate(filter: { invoice: { billingCountry: { eq: "USA" } } }) { count sum { unitPrice } } } } }`,
    sql: `SELECT t.name, (SELECT COUNT(*) FROM playlist_track p WHERE p.track_id = t.track_id) AS lists,
        COUNT(l.track_id) AS n, SUM(l.unit_price) AS earned
      FROM artist r JOIN album a ON a.artist_id = r.artist_id JOIN track t ON t.album_id = a.album_id
      LEFT JOIN invoice_line l ON l.track_id = t.track_id
        AND l.invoice_id IN (SELECT invoice_id FROM invoice WHERE billing_country = 'USA')
      WHERE r.name = 'Queen' GROUP BY t.track_id, t.name ORDER BY t.track_id`,
  },
  {
    name: 'the latest buyer of each blues track',
    query: `{ tracks(filter: { genre: { name: { eq: "Blues" } } }) { name
      invoiceLines(orderBy: [{ invoice: { invoiceDate: DESC } }], limit: 1) { invoice { invoiceDate customer { lastName } } } } }`,
    sql: `SELECT t.name, invoice_date, last_name FROM track t JOIN genre g ON g.genre_id = t.genre_id LEFT JOIN (
        SELECT track_id, invoice_date, last_name,
          ROW_NUMBER() OVER (PARTITION BY track_id ORDER BY invoice_date DESC, invoice_line_id) AS place
        FROM invoice_line l JOIN invoice i ON i.invoice_id = l.invoice_id JOIN customer c ON c.customer_id = i.customer_id
      ) s ON s.track_id = t.track_id AND place = 1 WHERE g.name = 'Blues' ORDER BY t.track_id`,
  },
];
