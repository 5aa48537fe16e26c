import type { Model } from 'sequelize';
import type { InputPath } from '../errors.js';
import { type Column, fieldOfColumn } from '../model/descriptions/description.js';
import { attributeNames, isFromContext, type Values, type Writable } from '../model/descriptions/writable.js';
import { expectRecord } from '../narrow.js';
import { assignFixed, assignFromContext, assignValue, validated } from './assign.js';
import { storedValues } from './batched.js';
import { findRow, valuesOf } from './find-rows.js';
import { type Change, newRow, type SaveRow } from './nesting.js';
import { noSuch, withInputPath } from './targets.js';
import { type Input, refused, type Write } from './write.js';

/** The unique key that `on` names, or else the first that the input has in full. */
function chooseKey(write: Write, writable: Writable, args: Input, fixed: Values, path: InputPath) {
  const { entity, uniqueKeys } = writable;
  const { input, on } = args as { input: Input; on?: readonly string[] | null };
  const nameOf = (column: Column) => fieldOfColumn(entity, column)?.name ?? '';
  const isImplied = ({ attribute }: Column) => attribute in fixed || isFromContext(entity, attribute);
  const lacking = (key: readonly Column[]) =>
    key.filter((column) => !isImplied(column) && (input[nameOf(column)] ?? null) === null);
  const key = uniqueKeys.find((each) =>
    on
      ? on.every((name) => each.some((column) => nameOf(column) === name)) &&
        each.every((column) => isImplied(column) || on.includes(nameOf(column)))
      : lacking(each).length === 0,
  );
  if (!key) {
    const known = uniqueKeys.map((each) => each.map(nameOf).filter(Boolean).join(' and ')).filter(Boolean);
    const message = `An upsert goes by a unique key of ${entity.name}: ${known.join(', or ')}.`;
    return write.report([...path, on ? 'on' : 'input'], message);
  }
  for (const column of lacking(key))
    write.report([...path, 'input', nameOf(column)], 'The upsert goes by it.');
  return lacking(key).length === 0 ? key : undefined;
}

/** The key as a new row would store it, since validators and setters may rewrite what was given. */
async function storedKey(write: Write, writable: Writable, key: readonly Column[], change: Required<Change>) {
  const { entity } = writable;
  const { input, path, fixed } = change;
  const { values } = await validated(writable, input, true);
  const probe = newRow(writable);
  if (key.some(({ attribute }) => isFromContext(entity, attribute)))
    await assignFromContext(write, entity, probe, path);
  for (const field of key.flatMap((column) => fieldOfColumn(entity, column) ?? [])) {
    if (!(field.name in input)) continue;
    await write.request.access.require(`${entity.name}.${field.name}`);
    // Sequelize would keep a primary key's default over what is set.
    probe.setDataValue(field.origin, null);
    const problem = assignValue(entity, probe, field, values[field.name]);
    if (problem) write.report([...path, field.name], problem);
  }
  const names = attributeNames(key);
  assignFixed(entity, probe, Object.fromEntries(names.map((name) => [name, fixed[name]])), path);
  return valuesOf(probe, key);
}

/**
 * Updates the visible row that has a unique key, or creates one. A hidden or deleted row that holds the
 * key is never touched: the insert then fails as a conflict. `input` holds `input` and `on`.
 */
export async function upsert(
  write: Write,
  saveRow: SaveRow,
  writable: Writable,
  { input: args, path: outer, fixed: dictated = {} }: Change,
  makeRoom?: (row: Model) => Promise<void>,
): Promise<Model | undefined> {
  const { entity, values } = writable;
  const fixed = await storedValues(write, dictated);
  const columns = chooseKey(write, writable, args, fixed, outer);
  if (!columns) return undefined;
  const change = { input: expectRecord(args.input), path: [...outer, 'input'], fixed };
  const key = await storedKey(write, writable, columns, change);
  const names = columns.map((column) => fieldOfColumn(entity, column)?.name);
  const at = names.length === 1 && names[0] ? [...change.path, names[0]] : change.path;
  const found =
    key &&
    (await withInputPath(at, findRow(write.request, entity.table, { by: { to: columns, key }, lock: true })));
  // An id that the database makes can name a row, but cannot be chosen for a new one.
  const generated = names.find((name) => name && name in change.input && !values.has(name));
  if (!found && generated) throw refused('NOT_FOUND', [...change.path, generated], noSuch(entity));

  const row = found ?? newRow(writable);
  await makeRoom?.(row);
  // A form sends a null id for a row that it takes to be new.
  const isBlankId = (name: string, value: unknown) =>
    value === null && !values.get(name)?.changeable && !writable.links.has(name);
  const kept = Object.entries(change.input).filter(
    ([name, value]) => !(found && names.includes(name)) && !isBlankId(name, value),
  );
  const input = Object.fromEntries(kept);
  await write.racing(row, outer, () => saveRow(write, writable, row, { ...change, input }));
  return row;
}
