import type { ModelAttributeColumnOptions } from 'sequelize';

/** SQL types whose values a model can read alike. A type that is in none is not judged. */
const FAMILIES = {
  list: /\[\]$/,
  boolean: /^(bool|tinyint\(1\)|bit\(1\))/,
  integer: /^((tiny|small|medium|big)?(int(eger|\d)?|serial)|year)\b/,
  decimal: /^(decimal|numeric)/,
  float: /^(float|double|real)/,
  timestamp: /^(datetime|timestamp)/,
  date: /^date\b/,
  time: /^time\b/,
  uuid: /^uuid/,
  json: /^json/,
  binary: /blob$|^bytea|^(var)?binary/,
  enum: /^enum/,
  text: /^(n?(var)?char|character|clob|(tiny|medium|long|ci)?text)/,
};
type TypeFamily = keyof typeof FAMILIES;

const familyOf = (type: string) =>
  Object.entries(FAMILIES).find(([, pattern]) => pattern.test(type.toLowerCase()))?.[0];

/** What else a model's type may be kept in, on some database or by some migration tool, with nothing lost. */
const ALSO_KEPT_IN: Readonly<Record<string, readonly TypeFamily[]>> = {
  boolean: ['integer'],
  integer: ['boolean'],
  decimal: ['integer'],
  float: ['integer', 'decimal'],
  uuid: ['text'],
  json: ['text'],
  enum: ['text'],
  text: ['enum', 'uuid'],
};

const enumValues = (type: string) =>
  [...type.matchAll(/'((?:[^']|'')*)'/g)].map(([, value = '']) => value.replaceAll("''", "'"));

const sizeOf = (type: string) => /\(([\d, ]+)\)/.exec(type)?.[1]?.replace(/ |,\s*0$/g, '');

export interface TypeDifference {
  /** Values will be misread or refused, rather than only at the extremes. */
  readonly breaks: boolean;
  readonly message: string;
}

/** How a column's type differs from its attribute's, in a way that matters. */
export function typeDifference(
  { type, values }: ModelAttributeColumnOptions,
  stored: string,
  dialect: string,
): TypeDifference | undefined {
  const declared = values ? 'ENUM' : String(type);
  const [ours, theirs] = [familyOf(declared), familyOf(stored)];
  if (!ours || !theirs) return undefined;
  const message = `The model has ${declared}, and the column is ${stored}.`;
  // SQLite takes a declared type as a hint only: it keeps dates in text, and minds no length or width.
  const isLoose = dialect === 'sqlite';
  if (ours !== theirs) {
    const isDateInText = isLoose && theirs === 'text' && ['timestamp', 'date', 'time'].includes(ours);
    return isDateInText || ALSO_KEPT_IN[ours]?.some((each) => each === theirs)
      ? undefined
      : { breaks: true, message };
  }
  if (values) {
    const [listed, kept] = [values.map(String), enumValues(stored)];
    const unknown = kept.filter((value) => !listed.includes(value));
    const refused = listed.filter((value) => !kept.includes(value));
    if (unknown.length > 0)
      return { breaks: true, message: `The model lacks the column's values ${unknown.join(', ')}.` };
    return refused.length > 0
      ? { breaks: false, message: `The column lacks the model's values ${refused.join(', ')}.` }
      : undefined;
  }
  const isWide = (each: string) => /^(big|int8)/i.test(each);
  const sizes = [sizeOf(declared), sizeOf(stored)];
  const differs =
    ours === 'integer'
      ? isWide(declared) !== isWide(stored)
      : ['text', 'decimal'].includes(ours) && sizes.every(Boolean) && sizes[0] !== sizes[1];
  return differs && !isLoose ? { breaks: false, message } : undefined;
}
