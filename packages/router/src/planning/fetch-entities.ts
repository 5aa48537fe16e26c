import type { EntityBatchAlias } from '@graphql-hive/router-query-planner';
import { type Data, isData, type Path, type ResponseError } from '../result.js';
import { copy, countRows, merge } from './merge.js';
import type { Navigator } from './navigate.js';
import type { Fetch, Run } from './plan.js';

/** The distinct representations in one variable. */
interface Representations {
  readonly list: Data[];
  readonly positions: Map<string, number>;
}

/** One `_entities` field of a fetch, and the objects that wait for it. */
interface Wanted {
  readonly field: EntityBatchAlias;
  readonly targets: { readonly object: Data; readonly position: number }[];
}

/** Completes objects from another subgraph, asking for each distinct entity once. */
export async function fetchEntities(
  navigator: Navigator,
  run: Run,
  fetch: Fetch,
  variables: Data,
  fields: readonly EntityBatchAlias[],
): Promise<void> {
  const lists = new Map<string, Representations>();
  const wanted = fields.map((field) => {
    const name = field.representationsVariableName;
    const representations = lists.get(name) ?? { list: [], positions: new Map() };
    lists.set(name, representations);
    variables[name] = representations.list;
    return collect(navigator, run.data, field, representations);
  });
  if (wanted.every(({ targets }) => targets.length === 0)) return;

  const { data, errors } = await run.ask(fetch, variables);
  if (errors) for (const error of relocate(navigator, run.data, wanted, errors)) run.errors.push(error);
  for (const { field, targets } of wanted) {
    const entities = data?.[field.alias];
    if (!Array.isArray(entities)) continue;
    navigator.rewrite(entities, field.outputRewrites);
    // A subgraph sends an entity once, however many places hold it, so only the router sees an answer multiply.
    const sizes = entities.map((entity) => Math.max(0, countRows(entity) - 1));
    run.spend(targets.reduce((sum, { position }) => sum + (sizes[position] ?? 0), 0));
    const taken = new Uint8Array(entities.length);
    for (const { object, position } of targets) {
      const entity: unknown = entities[position];
      if (!isData(entity)) continue;
      const { __typename } = object;
      // Later fetches may add different things under each place, so no two places share an object.
      merge(object, taken[position] ? copy(entity) : entity);
      taken[position] = 1;
      // A subgraph with an `@interfaceObject` knows the entity only by its interface's name.
      if (object.__typename !== __typename && navigator.isAbstract(object.__typename)) {
        object.__typename = __typename;
      }
    }
  }
}

function collect(
  navigator: Navigator,
  root: Data,
  field: EntityBatchAlias,
  { list, positions }: Representations,
): Wanted {
  const targets: Wanted['targets'] = [];
  for (const path of field.paths) {
    navigator.walk(root, path, (object) => {
      const representation = navigator.select(object, field.requires);
      if (!isData(representation) || representation.__typename === undefined) return;
      navigator.rewrite(representation, field.inputRewrites);
      const identity = JSON.stringify(representation);
      let position = positions.get(identity);
      if (position === undefined) {
        position = list.push(representation) - 1;
        positions.set(identity, position);
      }
      targets.push({ object, position });
    });
  }
  return { field, targets };
}

/** Moves errors from `_entities` to the places in the client's response that they concern. */
function relocate(
  navigator: Navigator,
  root: Data,
  wanted: readonly Wanted[],
  errors: readonly ResponseError[],
): ResponseError[] {
  const places = new Map<string, Path[]>();
  let first: Path | undefined;
  for (const { field, targets } of wanted) {
    const paths = new Map<Data, Path>();
    for (const path of field.paths) navigator.walk(root, path, (object, at) => paths.set(object, [...at]));
    for (const { object, position } of targets) {
      const slot = `${field.alias}.${position}`;
      const path = paths.get(object) ?? [];
      first ??= path;
      if (!places.get(slot)?.push(path)) places.set(slot, [path]);
    }
  }
  return errors.flatMap((error) => {
    const [alias, position, ...rest] = error.path ?? [];
    // A failure of the whole fetch is reported once, not once for each entity.
    if (typeof position !== 'number') return { ...error, path: first ?? [] };
    return places.get(`${alias}.${position}`)?.map((path) => ({ ...error, path: [...path, ...rest] })) ?? [];
  });
}
