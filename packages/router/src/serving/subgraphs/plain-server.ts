import { type DocumentNode, type FieldNode, Kind, parse, print, type SelectionNode } from 'graphql';
import {
  operationOf,
  usedVariableNames,
  withoutUnusedFragments,
  withoutUnusedVariables,
} from '../../documents.js';
import { type Data, type GraphQLResult, isData, type ResponseError } from '../../result.js';
import type { EntityLookup } from '../../supergraph/lookups.js';
import type { SubgraphFetch, SubgraphFetcher } from '../execution/execution-context.js';

/** A plain server's own limits are unknown, so its requests are kept to a modest size. */
const KEYS_PER_REQUEST = 100;

/** A representation, and its index in the `_entities` list. */
interface IndexedRepresentation {
  readonly representation: Data;
  readonly position: number;
}

/** Answers `_entities` from the root fields of a server with no federation support. */
export async function fetchFromPlainServer(
  lookups: readonly EntityLookup[],
  fetcher: SubgraphFetcher,
  fetch: SubgraphFetch,
  variables: Data,
): Promise<GraphQLResult> {
  const { document } = fetch;
  const fields = operationOf(document).selectionSet.selections.filter(isEntities);
  if (fields.length === 0) return fetcher(fetch, variables);

  const data: Data = {};
  const errors: ResponseError[] = [];
  const requests = fields.flatMap((field) => {
    const key = (field.alias ?? field.name).value;
    const representations = representationsOf(field, variables);
    const entities: unknown[] = representations.map(() => null);
    data[key] = entities;
    return batches(lookups, representations).map(async ({ lookup, indexedKeys }) => {
      const request = lookupRequest(document, field, lookup, indexedKeys, variables);
      const result = await fetcher({ ...fetch, document: request.document }, request.variables);
      const paths = entityPaths(lookup, indexedKeys, result.data);
      indexedKeys.forEach(({ position }, i) => {
        entities[position] =
          paths[i]?.reduce<unknown>((at, step) => (isData(at) ? at[step] : null), result.data) ?? null;
      });
      for (const { path = [], ...error } of result.errors ?? []) {
        const i = paths.findIndex((start) => start?.every((step, depth) => step === path[depth]));
        const indexedKey = indexedKeys[i];
        errors.push(
          indexedKey
            ? { ...error, path: [key, indexedKey.position, ...path.slice(paths[i]?.length)] }
            : error,
        );
      }
    });
  });
  await Promise.all(requests);
  return errors.length > 0 ? { data, errors } : { data };
}

const isEntities = (node: SelectionNode): node is FieldNode =>
  node.kind === Kind.FIELD && node.name.value === '_entities';

function representationsOf(field: FieldNode, variables: Data): Data[] {
  const value = field.arguments?.[0]?.value;
  const list = value?.kind === Kind.VARIABLE && variables[value.name.value];
  return Array.isArray(list) ? list : [];
}

function batches(lookups: readonly EntityLookup[], representations: readonly Data[]) {
  const open = new Map<EntityLookup, IndexedRepresentation[]>();
  const all: { lookup: EntityLookup; indexedKeys: IndexedRepresentation[] }[] = [];
  representations.forEach((representation, position) => {
    const lookup = lookups.find(
      ({ type, arguments: keys }) =>
        type === representation.__typename && keys.every(({ key }) => (representation[key] ?? null) !== null),
    );
    if (!lookup) return;
    let indexedKeys = open.get(lookup);
    if (!indexedKeys || indexedKeys.length === KEYS_PER_REQUEST) {
      indexedKeys = [];
      open.set(lookup, indexedKeys);
      all.push({ lookup, indexedKeys });
    }
    indexedKeys.push({ representation, position });
  });
  return all;
}

function lookupRequest(
  document: DocumentNode,
  entities: FieldNode,
  lookup: EntityLookup,
  indexedKeys: readonly IndexedRepresentation[],
  given: Data,
): { document: DocumentNode; variables: Data } {
  const variables = { ...given };
  const declarations = operationOf(document).variableDefinitions?.map((node) => print(node)) ?? [];
  const call = (alias: string, valueFor: (key: string) => unknown) => {
    const passed = lookup.arguments.map(({ name, type, key }) => {
      variables[`${alias}_${name}`] = valueFor(key);
      declarations.push(`$${alias}_${name}: ${type}`);
      return `${name}: $${alias}_${name}`;
    });
    return `${alias}: ${lookup.field}(${passed.join(', ')}) { ..._Entity }`;
  };
  const calls = lookup.batch
    ? [call('_all', (key) => indexedKeys.map(({ representation }) => representation[key]))]
    : indexedKeys.map(({ representation }, i) => call(`_${i}`, (key) => representation[key]));

  const fragments = document.definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION);
  const selections = (entities.selectionSet?.selections ?? []).filter((node) => {
    if (node.kind === Kind.FIELD) return true;
    const fragment =
      node.kind === Kind.INLINE_FRAGMENT
        ? node
        : fragments.find(({ name }) => name.value === node.name.value);
    return fragment?.typeCondition?.name.value === lookup.type;
  });
  const { definitions } = parse(
    `query(${declarations.join(', ')}) { ${calls.join(' ')} }
     fragment _Entity on ${lookup.type} {
       _key: ${lookup.arguments[0]?.key} ${selections.map((node) => print(node)).join(' ')}
     }`,
    { noLocation: true },
  );
  const request = withoutUnusedVariables(withoutUnusedFragments([...definitions, ...fragments]));
  const used = [...usedVariableNames(request)].map((name) => [name, variables[name]]);
  return { document: request, variables: Object.fromEntries(used) };
}

/** For each key, the path of its entity in the server's response, or undefined if the server has none. */
function entityPaths(
  lookup: EntityLookup,
  indexedKeys: readonly IndexedRepresentation[],
  data: GraphQLResult['data'],
) {
  if (!lookup.batch) return indexedKeys.map((_, i) => [`_${i}`]);
  const rows: (Data | null)[] = Array.isArray(data?._all) ? data._all : [];
  const positions = new Map(rows.flatMap((row, i) => (row ? [[String(row._key), i] as const] : [])));
  return indexedKeys.map(({ representation }) => {
    const position = positions.get(String(representation[lookup.arguments[0]?.key ?? '']));
    return position === undefined ? undefined : ['_all', position];
  });
}
