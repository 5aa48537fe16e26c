import type { AnyModel } from '#subgraph/tooling';
import { code } from './wrapping.js';

const NUMBERS = [7, 48, 12_345, 987_654_321];
const TEXTS = ['a', 'Sample-1', '0a1b2c3d-0000-4000-8000-00000000000f'];
const UUIDS = ['0a1b2c3d-0000-4000-8000-00000000000f', 'f9e8d7c6-1111-4111-9111-111111111110'];

/** What a getter shows for a stored value, unless it fails or reads other attributes too. */
function shownFor(model: AnyModel, attribute: string, stored: unknown): string | undefined {
  const row = model.build({ [attribute]: stored }, { raw: true, isNewRecord: false });
  const read = new Set<unknown>([attribute]);
  row.dataValues = new Proxy(row.dataValues, { get: (values, name) => read.add(name) && values[name] });
  try {
    const shown = String(row.get(attribute));
    return read.size === 1 ? shown : undefined;
  } catch {
    return undefined;
  }
}

/** Expressions of `id` that might give `stored` for `shown`: the usual encodings, less a prefix or suffix. */
function* candidates(shown: string, stored: string, numeric: boolean): Generator<string> {
  for (const decoded of ['id', 'id.toLowerCase()', "Buffer.from(id, 'base64').toString()"]) {
    const text = (code(`(id) => ${decoded}`) as (id: string) => string)(shown);
    for (const radix of numeric ? [10, 16, 36] : [10]) {
      const digits = numeric ? Number(stored).toString(radix) : stored;
      const start = text.lastIndexOf(digits);
      if (start < 0) continue;
      const end = start + digits.length - text.length;
      // Zeros in front may be padding, which is shorter for a longer number.
      for (const from of numeric ? [start, text.slice(0, start).replace(/0+$/, '').length] : [start]) {
        const cut = from || end ? `${decoded}.slice(${from}${end ? `, ${end}` : ''})` : decoded;
        if (radix !== 10) yield `Number.parseInt(${cut}, ${radix})`;
        else yield* numeric ? [cut, `${cut}.replace(/^0+(?=.)/, '')`] : [cut];
      }
    }
  }
}

/** A `parse` option that undoes a key's getter on every sample, if one of the usual forms does. */
export function keyParser(model: AnyModel, attribute: string): unknown {
  const type = String(
    Object(model.getAttributes()[attribute]?.type).key ?? model.getAttributes()[attribute]?.type,
  );
  const numeric = /INT/i.test(type);
  const samples = numeric ? NUMBERS : /UUID/i.test(type) ? UUIDS : TEXTS;
  const pairs = samples.map((stored) => [shownFor(model, attribute, stored), String(stored)] as const);
  const [shown, stored] = pairs.at(-2) ?? [];
  if (shown === undefined || stored === undefined) return undefined;
  for (const expression of candidates(shown, stored, numeric)) {
    const parse = code(`(id) => ${expression}`) as (id: string) => unknown;
    if (pairs.every(([given, wanted]) => given !== undefined && String(parse(given)) === wanted))
      return parse;
  }
  return undefined;
}
