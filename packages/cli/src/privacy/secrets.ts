import type { AnyModel } from '#subgraph/tooling';
import { suspicionOf, wordsOf } from '#subgraph/tooling';
import { storedAttributes } from '../database/catalog.js';
import { sampleRow, tryGetter, typeNameOf } from './sample-rows.js';

/** Why an attribute should not be served. */
export interface Secret {
  readonly ground: 'likely' | 'possible' | 'toJSON';
  /** Completes "because". */
  readonly reason: string;
}

/** A model's attributes, and the `getterMethods` that stand beside them. */
export const attributeNames = (model: AnyModel) =>
  Object.keys({ ...model.getAttributes(), ...model.options.getterMethods });

/** Known by its source, since an application may have replaced it on `Model` itself. */
const STOCK_TO_JSON = /^toJSON\(\) \{\s*return _\.cloneDeep\(this\.get\(\{\s*plain: true\s*\}\)\);\s*\}$/;

/** What a model's own `toJSON` drops or masks. Undefined if it cannot be run on a made-up row. */
function hiddenByToJson(model: AnyModel): string[] | undefined {
  if (STOCK_TO_JSON.test(String(model.prototype.toJSON))) return [];
  try {
    const whole: Record<string, unknown> = JSON.parse(JSON.stringify(sampleRow(model).get({ plain: true })));
    const result: unknown = sampleRow(model).toJSON();
    if (result instanceof Promise) return void result.catch(() => {});
    const entries = Object.entries(JSON.parse(JSON.stringify(result)));
    // `firstName` is still shown if it comes out as `first_name`.
    const shown = (name: string) =>
      (entries.find(([key]) => key === name) ??
        entries.find(([key]) => !(key in whole) && wordsOf(key) === wordsOf(name)))?.[1] ?? null;
    // A date or a number that comes out changed has only been formatted.
    const isMasked = (name: string) =>
      !/DATE|TIME|INT|DECIMAL|FLOAT|DOUBLE|REAL|BOOL|ENUM/.test(typeNameOf(model, name)) &&
      JSON.stringify(shown(name)) !== JSON.stringify(whole[name]);
    return Object.keys(whole).filter(
      (name) => whole[name] !== null && (shown(name) === null || isMasked(name)),
    );
  } catch {
    return undefined;
  }
}

const isCounter = (model: AnyModel, name: string) =>
  model.primaryKeyAttributes.includes(name) && /INT|SERIAL/.test(typeNameOf(model, name));

function ownSecrets(model: AnyModel): Map<string, Secret> {
  const secrets = new Map<string, Secret>();
  const hidden = hiddenByToJson(model);
  for (const name of attributeNames(model)) {
    const suspicion = suspicionOf(model, name);
    // A row's number gives nothing away, and without it the model could not be served at all.
    const isJudged = !isCounter(model, name);
    if (suspicion?.certainty === 'likely') secrets.set(name, { ground: 'likely', reason: suspicion.reason });
    else if (isJudged && hidden?.includes(name))
      secrets.set(name, { ground: 'toJSON', reason: 'toJSON removes it' });
    else if (suspicion) secrets.set(name, { ground: 'possible', reason: suspicion.reason });
    else if (!hidden && !model.primaryKeyAttributes.includes(name))
      secrets.set(name, { ground: 'possible', reason: 'toJSON may remove it, and could not be tried' });
  }
  return secrets;
}

/** Whether a foreign key holds a copy of another model's secret, as one that points at a session does. */
function pointsAtSecret(model: AnyModel, attribute: string): boolean {
  const { references } = model.getAttributes()[attribute] ?? {};
  if (!references) return false;
  const { model: table, key = 'id' } = typeof references === 'string' ? { model: references } : references;
  const target = Object.values(model.sequelize?.models ?? {}).find(
    ({ tableName }) => tableName === (Object(table).tableName ?? table),
  );
  const named = target && storedAttributes(target).find(({ column }) => column === key);
  return Boolean(named && suspicionOf(target, named.attribute));
}

/** The attributes of a model that look secret, and those that would give one of them, or of `known`, away. */
export function secretsOf(model: AnyModel, known: Iterable<string> = []): Map<string, Secret> {
  const secrets = ownSecrets(model);
  for (const name of known) secrets.set(name, { ground: 'likely', reason: 'of its name' });
  const stored = new Set(storedAttributes(model).map(({ attribute }) => attribute));
  // What toJSON removes may be on show through a getter on purpose, as a file's path is through its URL.
  const sources = new Set([...secrets].flatMap(([name, { ground }]) => (ground === 'toJSON' ? [] : name)));
  for (const name of attributeNames(model).filter((each) => !secrets.has(each))) {
    const hasGetter =
      !stored.has(name) || model.getAttributes()[name]?.get || model.options.getterMethods?.[name];
    const { reads = [], values = [] } = hasGetter ? tryGetter(model, name) : {};
    const declared: string[] = Object(model.getAttributes()[name]?.type).fields ?? [];
    const source = [...reads, ...declared].find((each) => sources.has(each));
    const isFlag = values.length > 0 && values.every((value) => typeof value === 'boolean');
    if (source && !isFlag) secrets.set(name, { ground: 'possible', reason: `its getter reads ${source}` });
    else if (pointsAtSecret(model, name))
      secrets.set(name, { ground: 'likely', reason: 'it refers to a secret' });
  }
  return secrets;
}

const PERSONAL =
  /\b(e ?mail|phone|mobile|address|ip|birth ?(day|date)?|dob|born|salary|user agent|latitude|longitude)\b/;

/** Whether an attribute holds personal data by its name, or is of a type that could hold anything. */
export function mayBePrivate(model: AnyModel, attribute: string): boolean {
  const type = typeNameOf(model, attribute);
  return /JSON|HSTORE|BLOB|BYTEA/.test(type) || (PERSONAL.test(wordsOf(attribute)) && !/BOOL|INT/.test(type));
}
