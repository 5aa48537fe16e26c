import type { Model } from 'sequelize';
import type { AnyModel } from '#subgraph/tooling';
import { storedAttributes } from '../database/catalog.js';

type SampleRow = Record<string, unknown>;

/** Stored values to try, by a column's type. Text often holds JSON, a list or a number. */
const SAMPLES: readonly (readonly [RegExp, readonly unknown[]])[] = [
  [/^ARRAY|\[\]$/, [[]]],
  [/^BOOL|^TINYINT\(1\)/, [true, false]],
  [/^(BIGINT|INT8)/, ['1234']],
  [/^(TINY|SMALL|MEDIUM)?INT(EGER|\d)?\b|SERIAL/, [1234, 0, 1]],
  [/^(DECIMAL|NUMERIC)/, ['12.34']],
  [/^(FLOAT|DOUBLE|REAL)/, [12.34]],
  [/^DATEONLY/, ['2001-02-03']],
  [/^(DATE|TIMESTAMP)/, [new Date('2001-02-03T04:05:06Z')]],
  [/^TIME/, ['04:05:06']],
  [/^UUID/, ['0a1b2c3d-0000-4000-8000-00000000000f']],
  [/BLOB|BYTEA|^(VAR)?BINARY/, [Buffer.from('{}')]],
  [/^(JSON|HSTORE)/, [{ a: 1 }]],
];
const TEXTS = ['Sample', '{"a":1}', '["a"]', '12'];

export function typeNameOf(model: AnyModel, attribute: string): string {
  const { type } = model.getAttributes()[attribute] ?? {};
  return String(Object(type).key ?? type).toUpperCase();
}

function samplesOf(model: AnyModel, attribute: string): readonly unknown[] {
  const { values } = model.getAttributes()[attribute] ?? {};
  if (values?.length) return values;
  return SAMPLES.find(([pattern]) => pattern.test(typeNameOf(model, attribute)))?.[1] ?? TEXTS;
}

const build = (model: AnyModel, values: SampleRow) =>
  model.build({ ...values }, { raw: true, isNewRecord: false });

/** What a getter gives for one row, or undefined if it fails. `reads` gains the attributes that it reads. */
function run(
  model: AnyModel,
  name: string,
  values: SampleRow,
  reads = new Set<string>(),
): { value: unknown } | undefined {
  try {
    const row = build(model, values);
    row.dataValues = new Proxy(row.dataValues, {
      get(target, key) {
        if (typeof key === 'string' && key in values) reads.add(key);
        return target[key];
      },
    });
    const value: unknown = Reflect.get(row, name);
    if (value instanceof Promise) value.catch(() => {});
    return { value };
  } catch {
    return undefined;
  }
}

const sampleValues = new WeakMap<AnyModel, SampleRow>();

/** A value for every column, and where it can be found one that the column's own getter accepts. */
function valuesFor(model: AnyModel): SampleRow {
  const known = sampleValues.get(model);
  if (known) return known;
  const values = Object.fromEntries(
    storedAttributes(model).map(({ attribute }) => [attribute, samplesOf(model, attribute)[0]]),
  );
  for (const name of Object.keys(values)) {
    const accepted = samplesOf(model, name).find((sample) => run(model, name, { ...values, [name]: sample }));
    values[name] = accepted ?? values[name];
  }
  sampleValues.set(model, values);
  return values;
}

/** A made-up row. Its associations seem loaded, for code that counts on that. */
export function sampleRow(model: AnyModel): Model {
  const loaded = Object.values(model.associations).map(({ as, target, isMultiAssociation }) => [
    as,
    isMultiAssociation ? [] : build(target, valuesFor(target)),
  ]);
  return Object.assign(build(model, valuesFor(model)), Object.fromEntries(loaded));
}

const MOST_ROWS = 64;

/** Tries a getter on combinations of sample values for all the attributes that it reads. */
export function tryGetter(model: AnyModel, name: string): { reads: string[]; values: unknown[] } {
  const reads = new Set<string>();
  let rows = [valuesFor(model)];
  const results = rows.map((row) => run(model, name, row, reads));
  // A set's iterator also visits the attributes that only a later sample leads the getter to.
  for (const attribute of reads) {
    const varied = samplesOf(model, attribute)
      .filter((sample) => sample !== valuesFor(model)[attribute])
      .flatMap((sample) => rows.map((row) => ({ ...row, [attribute]: sample })));
    results.push(...varied.map((row) => run(model, name, row, reads)));
    rows = [...rows, ...varied].slice(0, MOST_ROWS);
  }
  const isTelling = (value: unknown) =>
    value !== null && value !== undefined && !Number.isNaN(value) && !(value instanceof Promise);
  return { reads: [...reads], values: results.map((result) => result?.value).filter(isTelling) };
}
