import type { Model } from 'sequelize';
import type { InputPath } from '../errors.js';
import { never } from '../fragment.js';
import { fieldRulesOn } from '../model/descriptions/description.js';
import type { DirectLink } from '../model/descriptions/writable.js';
import { joinConditionsOf } from '../read/access/visible-rows.js';
import type { KeyValues } from '../read/fetching/batch.js';
import { findByKey, findReferring, rowMeets, storedKey } from './batched.js';
import { idOf, rowsMatch, TableStatement } from './find-rows.js';
import { itemsOf, type Nested, newRow, nullsFor, parentKey, valuesFor, withoutKey } from './nesting.js';
import { noSuch, rowToLink, rowToWrite } from './targets.js';
import { upsert } from './upsert.js';
import { refused } from './write.js';

type Children = Nested<DirectLink>;

/** What a row has to meet to be one of the relation's, besides having the parent's key. */
function restrictionsOf({ write, link }: Children) {
  const { table, to, scopes } = link.joinStep;
  return joinConditionsOf(write.request, table, { scopes, fieldRules: fieldRulesOn(table, to) });
}

/** Says which rows are the relation's. */
function membersOf(nested: Children, key: KeyValues | undefined) {
  const { write } = nested;
  const { joinStep } = nested.link;
  const { table, to } = joinStep;
  const where = async (statement: TableStatement) => [
    key ? await statement.refersTo(joinStep, await storedKey(write, key)) : never,
    ...(await restrictionsOf(nested)),
  ];
  const has = async (child: Model) => {
    const restrictions = await restrictionsOf(nested);
    const statement = new TableStatement(write.request, table);
    const lookahead = (await statement.isPadded(joinStep)) ? undefined : write.batch?.lookahead(table);
    const hasKey = key && (await lookahead?.holds(table, child, to, key));
    if (hasKey !== undefined) return hasKey && rowMeets(write, table, child, restrictions);
    return rowsMatch(write.request, table, [child], await where(statement));
  };
  return { where, has };
}

async function unlink({ write, saveRow, link }: Children, child: Model, path: InputPath): Promise<void> {
  const { target, joinStep, verbs } = link;
  if (!verbs.includes('set') || joinStep.to.some(({ nullable }) => !nullable))
    return write.report(path, `A linked ${target.entity.name} cannot be unlinked.`);
  await saveRow(write, target, child, { input: {}, path, fixed: nullsFor(joinStep.to) });
}

/** Unlinks every visible child but some. Hidden ones stay as they are. */
async function keepOnly(nested: Children, kept: readonly Model[], path: InputPath): Promise<void> {
  if (nested.fresh) return;
  const { joinStep } = nested.link;
  const { table, from } = joinStep;
  const key = await parentKey(nested, from);
  const children = key
    ? await findReferring(nested.write, table, { by: { ...joinStep, key }, sources: from })
    : [];
  const ids = new Set(kept.map((child) => idOf(table, child)));
  for (const child of children) {
    if (ids.has(idOf(table, child))) continue;
    nested.write.count();
    await unlink(nested, child, path);
  }
}

/** Writes the rows of a hasMany or a hasOne. Linking or unlinking one is an update of it. */
export async function linkChildren(nested: Children): Promise<void> {
  const { write, saveRow, link, verbs } = nested;
  const { target, joinStep, many } = link;
  const { entity } = target;
  const key = await parentKey(nested, joinStep.from);
  if (!key && !write.failed) write.report(nested.path, 'This row has no key to link by.');
  const fixed = { ...link.scope, ...valuesFor(joinStep.to, key) };
  const members = membersOf(nested, key);
  const makeRoom = async (child: Model) => (many ? undefined : keepOnly(nested, [child], nested.path));
  const named = async (verb: 'set' | 'add' | 'remove') => {
    const found = new Map<string, [Model, InputPath]>();
    for (const [input, path] of itemsOf(nested, verb)) {
      const child = await rowToLink(write, entity, input, path, { lock: true });
      if (child) found.set(idOf(joinStep.table, child), [child, path]);
    }
    return [...found.values()];
  };

  for (const [child, path] of await named('remove'))
    if (await members.has(child)) await unlink(nested, child, path);
  const wanted = await named('set' in verbs ? 'set' : 'add');
  if ('set' in verbs) {
    const kept = wanted.map(([child]) => child);
    await keepOnly(nested, kept, [...nested.path, 'set']);
  }
  for (const [child, path] of wanted) {
    if (!(await members.has(child))) await saveRow(write, target, child, { input: {}, path, fixed });
  }
  for (const [input, path] of itemsOf(nested, 'update')) {
    write.count();
    const child = many
      ? await rowToWrite(write, entity, input, path, { among: members })
      : key &&
        (await findByKey(write, joinStep.table, {
          by: { ...joinStep, key: await storedKey(write, key) },
          sources: joinStep.from,
          lock: true,
        }));
    if (child) await saveRow(write, target, child, { input: many ? withoutKey(target, input) : input, path });
    else if (!many) throw refused('NOT_FOUND', path, noSuch(entity));
  }
  for (const [input, path] of itemsOf(nested, 'upsert')) {
    write.count();
    await upsert(write, saveRow, target, { input, path, fixed }, makeRoom);
  }
  for (const [input, path] of itemsOf(nested, 'create')) {
    write.count();
    const child = newRow(target);
    await makeRoom(child);
    await saveRow(write, target, child, { input, path, fixed });
  }
}
