import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from './pages.js';

const source = readdirSync(join(root, 'packages'))
  .map((name) => join(root, 'packages', name, 'src'))
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => file.endsWith('.ts'))
  .map((file) => readFileSync(file, 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, ''))
  .join('\n');

/** A constant of several words is taken for a code wherever it stands. One of a single word, where codes are given. */
const candidates = [/'([A-Z]+(?:_[A-Z]+)+)'/g, /(?:\bcode: |Error\(\s*)'([A-Z]{2,})'/g];

/** Environment variables, sort directions, columns of the information schema, and the codes of other programs that the source only looks for. */
const others =
  /^(SEQFED_|OTEL_|SQLITE_|ER_|ERR_|EAI_|ASC_|DESC_)|^(REFERENCED_)?(TABLE|INDEX|COLUMN)_(SCHEMA|NAME)$|^(DATABASE_URL|FIELD_TYPE_CHANGED|RESPONSE_VALIDATION_FAILED)$/;

const codes = new Set(
  candidates
    .flatMap((pattern) => [...source.matchAll(pattern)].map(([, code]) => code))
    .filter((code) => !others.test(code)),
);

/** The codes in the first column of a page's tables that are headed "Code". */
function codesOn(page) {
  const tables = readFileSync(join(root, page), 'utf8').match(/^\| Code \|.*\n(\|.*\n)+/gm) ?? [];
  const cells = tables.flatMap((table) => table.match(/^\|[^|]*/gm));
  return cells.flatMap((cell) => cell.match(/(?<=`)[A-Z_]+(?=`)/g) ?? []);
}

// The errors page sends its reader to the CLI's for the findings of `seqfed doctor`.
const documented = [...codesOn('docs/errors.md'), ...codesOn('docs/cli.md')];

test('every code in the source has a row in the manual', () => {
  expect([...codes]).toEqual(expect.arrayContaining(['FORBIDDEN', 'CANCELLED', 'NAME_CLASH', 'UNREADABLE']));
  expect([...codes].filter((code) => !documented.includes(code))).toEqual([]);
});

test('every code that has a row is in the source', () => {
  expect(documented.filter((code) => !source.includes(`'${code}'`))).toEqual([]);
});
