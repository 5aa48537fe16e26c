import type { Model } from 'sequelize';
import type { InputPath } from '../errors.js';
import { join, sql } from '../fragment.js';
import { fieldRulesOn } from '../model/descriptions/description.js';
import type { JoinLink } from '../model/descriptions/writable.js';
import { expectRecord } from '../narrow.js';
import { findReferring, isSaved, keyOf } from './batched.js';
import { deleteRow, isDeleted, relinkRow } from './delete-row.js';
import { idOf, type TableStatement } from './find-rows.js';
import { itemsOf, type Nested, newRow, parentKey, valuesFor, withoutKey } from './nesting.js';
import { notFound, rowToLink, rowToWrite } from './targets.js';
import { upsert } from './upsert.js';
import { type Input, refused } from './write.js';

type Joined = Nested<JoinLink>;

const ownKey = (nested: Joined) => parentKey(nested, nested.link.through.joinStep.from);

/** Locks the row's visible link rows to one target. */
async function linksTo(nested: Joined, target: Model, withDeleted = false): Promise<Model[]> {
  const { write, link } = nested;
  const { table, from, to, scopes } = link.through.joinStep;
  const [own, theirs] = [await ownKey(nested), await keyOf(write, target, link.joinStep.to)];
  if (!own || !theirs) return [];
  const by = { to: [...to, ...link.joinStep.from], key: [...own, ...theirs], scopes, revealed: to };
  return findReferring(write, table, { by, sources: [...from, ...link.joinStep.to], withDeleted });
}

/** Locks the link rows whose targets the caller can see. The others are not the caller's to remove. */
async function linksToVisible(nested: Joined): Promise<Model[]> {
  const { joinStep: step, through } = nested.link;
  const { table, from, to, scopes } = step;
  const where = async (statement: TableStatement) => {
    const alias = statement.alias();
    const targets = await statement.from(table, alias, { scopes, fieldRules: fieldRulesOn(table, to) });
    const theirs = join(to.map((column) => statement.column(table, alias, column)));
    return [
      sql`(${join(from.map((column) => statement.own(column)))}) IN (SELECT ${theirs} FROM ${targets})`,
    ];
  };
  const key = await ownKey(nested);
  if (!key) return [];
  const search = {
    by: { ...through.joinStep, key },
    sources: through.joinStep.from,
    leadingTo: { step, where },
  };
  return findReferring(nested.write, through.joinStep.table, search);
}

/** Makes a link, brings back a soft-deleted one, or gives one that exists its attributes. */
async function attach(nested: Joined, target: Model | undefined, item: Input, at: InputPath): Promise<void> {
  const { write, saveRow, link } = nested;
  const { target: rows, joinStep, scope } = link.through;
  const attributed = link.through.values.length > 0;
  const input = expectRecord((attributed && item.through) || {});
  const path = attributed ? [...at, 'through'] : at;
  const known = target && isSaved(write, target) ? await linksTo(nested, target, true) : [];
  const existing = known.find((row) => !isDeleted(rows, row)) ?? known[0];
  if (!existing) {
    const key = target && isSaved(write, target) ? await keyOf(write, target, link.joinStep.to) : undefined;
    if (!key && !write.failed) write.report(at, `That ${link.target.entity.name} has no key to link by.`);
    const fixed = {
      ...scope,
      ...valuesFor(joinStep.to, await ownKey(nested)),
      ...valuesFor(link.joinStep.from, key),
    };
    const row = newRow(rows);
    return write.racing(row, at, () => saveRow(write, rows, row, { input, path, fixed }));
  }
  if (isDeleted(rows, existing)) await relinkRow(write, rows, existing, link.through.values, at);
  if (Object.keys(input).length === 0) return;
  if (!rows.allows.has('update'))
    throw refused('FORBIDDEN', path, `You may not update a ${rows.entity.name}.`);
  await saveRow(write, rows, existing, { input, path });
}

async function replace(nested: Joined, wanted: readonly (Model | undefined)[]): Promise<void> {
  const { target: rows, joinStep } = nested.link.through;
  const kept = new Set<string>();
  for (const target of wanted) {
    for (const row of target ? await linksTo(nested, target) : []) kept.add(idOf(joinStep.table, row));
  }
  for (const row of await linksToVisible(nested)) {
    if (kept.has(idOf(joinStep.table, row))) continue;
    nested.write.count();
    await deleteRow(nested.write, rows, row, [...nested.path, 'set']);
  }
}

const withoutLink = ({ through: _through, ...rest }: Input): Input => rest;

/** Writes the link rows of a many-to-many, and the rows that they lead to. */
export async function linkJoined(nested: Joined): Promise<void> {
  const { write, saveRow, link, verbs } = nested;
  const { target, joinStep, scope: fixed } = link;
  const own = link.through.values.length > 0 ? withoutLink : (item: Input) => item;
  const named = (item: Input, path: InputPath) =>
    rowToLink(write, target.entity, item, path, { scopes: joinStep.scopes });
  if (!(await ownKey(nested)) && !write.failed) write.report(nested.path, 'This row has no key to link by.');

  for (const [item, path] of itemsOf(nested, 'remove')) {
    const found = await named(item, path);
    for (const row of found ? await linksTo(nested, found) : [])
      await deleteRow(write, link.through.target, row, path);
  }
  const items = itemsOf(nested, 'set' in verbs ? 'set' : 'add');
  const wanted: (Model | undefined)[] = [];
  for (const [item, path] of items) wanted.push(await named(item, path));
  if ('set' in verbs && !nested.fresh) await replace(nested, wanted);
  for (const [index, [item, path]] of items.entries()) await attach(nested, wanted[index], item, path);

  for (const [item, path] of itemsOf(nested, 'update')) {
    write.count();
    const row = await rowToWrite(write, target.entity, item, path, { scopes: joinStep.scopes });
    if (!row) continue;
    if ((await linksTo(nested, row)).length === 0) throw notFound(target.entity, path);
    const input = withoutKey(target, own(item));
    if (Object.keys(input).length > 0) await saveRow(write, target, row, { input, path });
    await attach(nested, row, item, path);
  }
  for (const [input, path] of itemsOf(nested, 'upsert')) {
    write.count();
    await attach(nested, await upsert(write, saveRow, target, { input, path, fixed }), input, path);
  }
  for (const [item, path] of itemsOf(nested, 'create')) {
    write.count();
    const row = newRow(target);
    await saveRow(write, target, row, { input: own(item), path, fixed });
    await attach(nested, row, item, path);
  }
}
