import type { FieldNode } from 'graphql';
import { defined } from '../../defined.js';
import { badInput } from '../../errors.js';
import { limitExceeded } from '../../limits.js';
import { type Entity, isStored, type Key } from '../../model/descriptions/description.js';
import { Batch, type KeyValues } from '../fetching/batch.js';
import { lookupOf, requireKey, storedPart, unfitKey, valueAt } from '../fetching/keys.js';
import type { LoadedRow } from '../fetching/loaded-rows.js';
import { readFirstRows } from '../fetching/read-rows.js';
import { checkNestedArguments } from '../planning/check-arguments.js';
import { keyOnlyRow } from '../planning/plan-relations.js';
import { planSelection } from '../planning/plan-selection.js';
import type { Planner } from '../planning/planner.js';
import { fieldError, resultsOf, type SelectionPlan, typeOfRow } from '../planning/selection-plan.js';
import type { Request } from '../request/request.js';

export interface Representation {
  readonly __typename: string;
}

/** The representations that go by one key of one entity. */
interface RepresentationGroup {
  readonly entity: Entity;
  readonly key: Key;
  readonly positions: number[];
  readonly keys: KeyValues[];
}

export function checkRepresentations({ limits }: Request, representations: readonly unknown[]): void {
  if (representations.length <= limits.representations) return;
  throw limitExceeded(limits, 'representations', 'There are too many representations');
}

// This runs for every representation, so it loops and makes no closure.
function hasKey(representation: Representation, key: Key): boolean {
  for (const { path } of key.parts) if ((valueAt(representation, path) ?? null) === null) return false;
  return true;
}

function storedKey(entity: Entity, key: Key, representation: Representation, position: number): KeyValues {
  return key.parts.map((part) => storedPart(entity, part, valueAt(representation, part.path), position));
}

function keyIn(entity: Entity, representation: Representation, position: number): Key {
  for (const key of entity.keys) if (hasKey(representation, key)) return key;
  const keys = entity.keys.map(({ fields }) => `"${fields}"`).join(' or ');
  throw badInput(['representations', position], `it has no key of ${entity.name}: ${keys}.`);
}

/**
 * Each key's row. A stub has one for any key, and so has a model that only contributes.
 * A key that its columns cannot hold leaves an error in `answers`.
 */
async function rowsOf(
  request: Request,
  selectionPlan: SelectionPlan,
  { entity, key, keys, positions }: RepresentationGroup,
  answers: unknown[],
): Promise<(LoadedRow | undefined)[]> {
  const columns = key.parts.map(({ column }) => column);
  const keyOnly = (values: KeyValues) => keyOnlyRow(selectionPlan.projection, columns, values, 1);
  if (!isStored(entity)) return keys.map(keyOnly);
  const { joinPath, unique } = lookupOf(entity, key);
  const batch = new Batch(joinPath);
  const keyIndexes = keys.map((values) => batch.add(values));
  const found = new Array<LoadedRow | undefined>(batch.keys.length);
  for (const loadedRow of await readFirstRows(request, entity, selectionPlan.projection, batch, unique))
    found[loadedRow.keyIndex] = loadedRow;
  for (const [index, position] of batch.unfit.size > 0 ? positions.entries() : []) {
    if (batch.unfit.has(defined(keyIndexes[index])))
      answers[position] = fieldError(request, unfitKey(entity, key, position));
  }
  return keyIndexes.map(
    (keyIndex, index) =>
      found[keyIndex] ?? (entity.options.contributes ? keyOnly(defined(keys[index])) : undefined),
  );
}

async function readGroup(
  request: Request,
  selectionPlan: SelectionPlan,
  group: RepresentationGroup,
  representations: readonly Representation[],
  entities: unknown[],
) {
  const { entity, key } = group;
  await requireKey(request, entity, key);
  const rows = await rowsOf(request, selectionPlan, group, entities);
  const loadedRows: LoadedRow[] = [];
  const positions: number[] = [];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    const position = defined(group.positions[index]);
    const representation = defined(representations[position]);
    const { __typename } = representation;
    if (!row || (__typename !== entity.name && __typename !== typeOfRow(selectionPlan, row))) continue;
    // The same key can come twice with different values for `@requires`.
    const shared = !selectionPlan.showsExtras && row.weight === 1;
    loadedRows.push(shared ? row : { ...row, weight: 1, extras: representation });
    positions.push(position);
  }
  const results = await resultsOf(request, selectionPlan, loadedRows);
  for (let index = 0; index < results.length; index++) entities[defined(positions[index])] = results[index];
}

/**
 * Resolves representations of generated entities with one statement for each type and key. A missing
 * row is null, and a malformed representation is an error at its own position.
 */
export async function readEntities(
  request: Request,
  planner: Planner,
  nodes: readonly FieldNode[],
  representations: readonly Representation[],
): Promise<unknown[]> {
  const entities = new Array<unknown>(representations.length).fill(null);
  const groups = new Map<Key, RepresentationGroup>();
  for (let position = 0; position < representations.length; position++) {
    const representation = defined(representations[position]);
    const entity = defined(request.engine.entities.get(representation.__typename));
    try {
      const key = keyIn(entity, representation, position);
      const values = storedKey(entity, key, representation, position);
      if (!groups.has(key)) groups.set(key, { entity, key, positions: [], keys: [] });
      const group = defined(groups.get(key));
      group.positions.push(position);
      group.keys.push(values);
    } catch (error) {
      entities[position] = fieldError(request, error);
    }
  }
  await Promise.all(
    [...groups.values()].map((group) => {
      const selectionPlan = planner.once(nodes, group.entity, () =>
        planSelection(planner, group.entity, nodes),
      );
      const read = () => readGroup(request, selectionPlan, group, representations, entities);
      return (checkNestedArguments(request, planner, group.entity.name, nodes)?.then(read) ?? read()).catch(
        (error) => {
          const failed = fieldError(request, error);
          for (const position of group.positions) entities[position] = failed;
        },
      );
    }),
  );
  return entities;
}
