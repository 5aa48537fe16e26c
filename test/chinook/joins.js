// Queries that cross subgraphs, each beside the join that one database would use. Written as in questions.js.

export const joins = [
  {
    name: 'sales to music: every line of every invoice, with its track and artist',
    query: `{ invoices(limit: 1000) { id total customer { firstName }
      lines { unitPrice track { name composer album { title artist { name } } } } } }`,
    sql: `SELECT i.invoice_id, total, first_name, l.unit_price, t.name, composer, title, r.name AS artist
      FROM invoice i JOIN customer c ON c.customer_id = i.customer_id JOIN invoice_line l ON l.invoice_id = i.invoice_id
      JOIN track t ON t.track_id = l.track_id JOIN album a ON a.album_id = t.album_id JOIN artist r ON r.artist_id = a.artist_id
      ORDER BY i.invoice_id, invoice_line_id`,
  },
  {
    name: 'music to sales: the buyers of each track, and tracks that nobody bought',
    query:
      '{ albums(limit: 40) { title tracks { name invoiceLines { invoice { invoiceDate customer { lastName city } } } } } }',
    sql: `SELECT title, name, invoice_date, last_name, city FROM album a JOIN track t ON t.album_id = a.album_id
      LEFT JOIN invoice_line l ON l.track_id = t.track_id LEFT JOIN invoice i ON i.invoice_id = l.invoice_id
      LEFT JOIN customer c ON c.customer_id = i.customer_id WHERE a.album_id <= 40 ORDER BY a.album_id, t.track_id, invoice_line_id`,
  },
  {
    name: 'playlists to music: a page of each playlist, empty ones too',
    query: '{ playlists { name entries(limit: 5, offset: 2) { track { name genre { name } } } } }',
    sql: `SELECT p.name AS playlist, t.name, g.name AS genre FROM playlist p LEFT JOIN (
        SELECT playlist_id, track_id, ROW_NUMBER() OVER (PARTITION BY playlist_id ORDER BY track_id) AS place FROM playlist_track
      ) e ON e.playlist_id = p.playlist_id AND place BETWEEN 3 AND 7
      LEFT JOIN track t ON t.track_id = e.track_id LEFT JOIN genre g ON g.genre_id = t.genre_id ORDER BY p.playlist_id, place`,
  },
  {
    name: "all three: the playlists that hold one customer's purchases",
    query:
      '{ customer(id: 5) { invoices { lines { track { name playlistEntries { playlist { name } } } } } } }',
    sql: `SELECT t.name, p.name AS playlist FROM invoice i JOIN invoice_line l ON l.invoice_id = i.invoice_id
      JOIN track t ON t.track_id = l.track_id JOIN playlist_track e ON e.track_id = t.track_id
      JOIN playlist p ON p.playlist_id = e.playlist_id WHERE customer_id = 5 ORDER BY i.invoice_id, invoice_line_id, p.playlist_id`,
  },
  {
    name: 'all three: an entry found by its composite key, and who sold its track',
    query: `{ playlistTrack(playlistId: 17, trackId: 2) { playlist { name }
      track { name invoiceLines { invoice { customer { supportRep { lastName manager { lastName } } } } } } } }`,
    sql: `SELECT p.name AS playlist, t.name, e.last_name, m.last_name AS boss FROM playlist_track x
      JOIN playlist p ON p.playlist_id = x.playlist_id JOIN track t ON t.track_id = x.track_id
      JOIN invoice_line l ON l.track_id = t.track_id JOIN invoice i ON i.invoice_id = l.invoice_id
      JOIN customer c ON c.customer_id = i.customer_id JOIN employee e ON e.employee_id = c.support_rep_id
      JOIN employee m ON m.employee_id = e.reports_to WHERE x.playlist_id = 17 AND x.track_id = 2 ORDER BY invoice_line_id`,
  },
];
