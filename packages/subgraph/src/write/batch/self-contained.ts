import { inline, type Sql } from '../../fragment.js';

/** Keywords and built-in functions that may stand before a bracket, and read no table. */
const harmless = new Set(
  `and or not in any all is when then else between like ilike array cast coalesce nullif lower upper length abs
  char decimal numeric datetime now current_timestamp gen_random_uuid uuid_generate_v4 uuid random rand
  st_geomfromtext st_geomfromgeojson`.split(/\s+/),
);

/**
 * Whether SQL is sure to read nothing but its own row: it has no subquery, and calls no function that may be the
 * application's. What it says of one row then stays the same while others are written.
 */
export function isSelfContained(fragment: Sql): boolean {
  const text = inline(fragment, () => '0');
  // Where a string or a comment ends would depend on the database.
  if (/\\|\$|--|\/\*|#/.test(text)) return false;
  const code = text.replace(/'[^']*'|"[^"]*"|`[^`]*`/g, (quoted) => (quoted.startsWith("'") ? ' 0 ' : 'x'));
  if (/\b(select|table|next|previous)\b|\bin\s+[^\s(]/i.test(code)) return false;
  return [...code.matchAll(/([\w.\P{ASCII}]+)\s*\(/gu)].every(([, name = '']) =>
    harmless.has(name.toLowerCase()),
  );
}
