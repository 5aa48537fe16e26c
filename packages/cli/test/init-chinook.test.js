import { SequelizeAuto } from 'sequelize-auto';
import { expect, onTestFinished, test } from 'vitest';
import { chinookFolder, chinookName, loadChinook } from '../../../test/support/chinook.js';
import { dialects } from '../../../test/support/databases.js';
import { ask, enterProject, startProcess } from './support/project.js';
import { tsconfig, typeCheck } from './support/type-check.js';

/** Between them, the dialects cover each language that sequelize-auto writes. */
const styles = {
  sqlite: {
    lang: 'ts',
    files: { 'package.json': {}, ...tsconfig({ useDefineForClassFields: false, noUnusedLocals: false }) },
  },
  postgres: { lang: 'esm', files: { 'package.json': { type: 'module' } } },
  mariadb: { lang: 'es6', files: { 'package.json': {} } },
  mysql: { lang: 'es5', files: { 'package.json': {} } },
};

test.skipIf(!chinookFolder).each(dialects)("sequelize-auto's models of Chinook on %s", async (dialect) => {
  const { sequelize, url, drop } = await loadChinook(dialect);
  onTestFinished(drop);
  const { lang, files } = styles[dialect];
  enterProject(files);
  const options = { dialect, lang, directory: 'models', closeConnectionAutomatically: false };
  await new SequelizeAuto(sequelize, null, null, options).run();

  const init = await startProcess(['init', '--models', 'models', '--name', 'music', '--database', url])
    .finished;
  expect(init.code, init.stderr).toBe(0);
  expect(init.stdout).toContain('with 11 models');
  if (lang === 'ts') expect(typeCheck()).toEqual({ status: 0, output: '' });

  const router = await startProcess(['dev', '--port', '0'], { MUSIC_DATABASE_URL: url }).ready();
  const name = (snakeCase) => chinookName(dialect, snakeCase);
  const answer = await ask(
    router,
    `{ invoiceLines(limit: 1000) {
      price: ${name('unit_price')}
      invoice { customer { email: ${name('email')} } }
      track { album { artist { name: ${name('name')} } } tracks: playlist${dialect === 'postgres' ? '_t' : 'T'}racksAggregate { count } }
    } }`,
  );
  const [rows] = await sequelize.query(
    `SELECT l.{unit_price} AS price, c.{email} AS email, r.{name} AS name,
       (SELECT COUNT(*) FROM {playlist_track} p WHERE p.{track_id} = t.{track_id}) AS listed
     FROM {invoice_line} l JOIN {invoice} USING ({invoice_id}) JOIN {customer} c USING ({customer_id})
       JOIN {track} t USING ({track_id}) JOIN {album} USING ({album_id}) JOIN {artist} r USING ({artist_id})
     ORDER BY l.{invoice_line_id} LIMIT 1000`.replace(/\{(\w+)\}/g, (_, snakeCase) => name(snakeCase)),
  );
  expect(rows).toHaveLength(1000);
  expect(answer.errors).toBeUndefined();
  expect(answer.data.invoiceLines).toEqual(
    rows.map(({ price, email, name, listed }) => ({
      price: String(price),
      invoice: { customer: { email } },
      track: { album: { artist: { name } }, tracks: { count: Number(listed) } },
    })),
  );
});
