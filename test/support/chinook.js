// Chinook is a sample music store by Luis Rocha (github.com/lerocha/chinook-database, MIT licence).
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { connect, createDatabase, setting } from './databases.js';

/** The folder that holds Chinook's files. Tests that need it are skipped without it. */
export const chinookFolder = setting('TEST_CHINOOK_DIR');

/** A table or column, given in snake_case, as a dialect's copy of Chinook spells it. */
export const chinookName = (dialect, name) =>
  dialect === 'postgres' ? name : name.replace(/(?:^|_)([a-z])/g, (_, letter) => letter.toUpperCase());

async function runScript({ dialect, url }) {
  const postgres = dialect === 'postgres';
  const text = await readFile(
    join(chinookFolder, postgres ? 'Chinook_PostgreSql.sql' : 'Chinook_MySql.sql'),
    'utf8',
  );
  const script = text.replace(/^(DROP DATABASE|CREATE DATABASE|USE|\\c) .*$/gm, '');
  const sequelize = connect(url, { dialectOptions: postgres ? {} : { multipleStatements: true } });
  // Four track names hold a backslash, which the script for MySQL does not escape.
  const preamble = postgres ? '' : "SET sql_mode = 'NO_BACKSLASH_ESCAPES';";
  await sequelize.query(preamble + script, { type: 'RAW' }).finally(() => sequelize.close());
}

async function copyFile({ url }) {
  // Not `fs.copyFile`, which would keep the original's read-only mode.
  await writeFile(url.slice('sqlite:'.length), await readFile(join(chinookFolder, 'Chinook_Sqlite.sqlite')));
}

/** What `createDatabase` gives, filled with Chinook. */
export async function loadChinook(dialect, options) {
  const database = await createDatabase(dialect, options);
  try {
    await (dialect === 'sqlite' ? copyFile(database) : runScript(database));
  } catch (error) {
    await database.drop();
    throw error;
  }
  return database;
}
