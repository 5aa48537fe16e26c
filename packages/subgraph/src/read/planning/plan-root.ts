import type { Family, Key, StoredEntity } from '../../model/descriptions/description.js';
import type { JoinPath } from '../../sql/joins.js';
import type { Arguments } from '../engine.js';
import { Batch } from '../fetching/batch.js';
import { isOpenKey, lookupOf, requireKey, storedPart, unfitKey } from '../fetching/keys.js';
import type { Request } from '../request/request.js';
import { checkNestedArguments, hasNestedArguments } from './check-arguments.js';
import { planOneRow } from './plan-lists.js';
import { planFamily } from './plan-relations.js';
import { planSelection } from './plan-selection.js';
import { type Planner, type SelectedField, typeNameOf } from './planner.js';

/** A generated field of Query. */
export type Root =
  | { readonly entity: StoredEntity; readonly family: 'one'; readonly key: Key }
  | { readonly entity: StoredEntity; readonly family: Exclude<Family, 'one'> };

/** Reads a root field and everything below it. */
export type RootRead = (request: Request, args: Arguments) => Promise<unknown>;

export function planRoot(planner: Planner, root: Root, selected: SelectedField): RootRead {
  const read = planChecked(planner, root, selected);
  const coordinate = `Query.${selected.name}`;
  if (!planner.engine.authDirectives.has(coordinate)) return read;
  return (request, args) => request.access.require(coordinate).then(() => read(request, args));
}

function rootBatch(joinPath?: JoinPath): Batch {
  const batch = new Batch(joinPath);
  batch.isRoot = true;
  return batch;
}

function planRead(planner: Planner, root: Root, selected: SelectedField): RootRead {
  const { entity } = root;
  if (root.family !== 'one') {
    const read = planFamily({ planSelection, planner, selected }, root.family, entity);
    return async (request, args) => (await read(request, rootBatch(), args))[0];
  }
  const { joinPath, unique } = lookupOf(entity, root.key);
  const read = planOneRow(planSelection(planner, entity, selected.nodes), unique);
  const isOpen = isOpenKey(planner.engine, entity, root.key);
  return async (request, args) => {
    if (!isOpen) await requireKey(request, entity, root.key);
    const batch = rootBatch(joinPath);
    batch.add(root.key.parts.map((part) => storedPart(entity, part, args[part.argument])));
    const [row] = await read(request, batch, args);
    if (batch.unfit.size > 0) throw unfitKey(entity, root.key);
    return row;
  };
}

function planChecked(planner: Planner, root: Root, selected: SelectedField): RootRead {
  const read = planRead(planner, root, selected);
  const type = typeNameOf(selected);
  if (!hasNestedArguments(planner, type, selected.nodes)) return read;
  return (request, args) =>
    checkNestedArguments(request, planner, type, selected.nodes)?.then(() => read(request, args)) ??
    read(request, args);
}
