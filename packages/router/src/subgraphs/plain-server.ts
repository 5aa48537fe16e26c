import {
  type DefinitionNode,
  type DocumentNode,
  type FieldNode,
  Kind,
  type OperationDefinitionNode,
  parse,
  print,
  type SelectionNode,
  separateOperations,
  visit,
} from 'graphql';
import type { Lookup } from '../graph/lookups.js';
import type { Ask, Fetch } from '../planning/plan.js';
import { type Data, isData, type ResponseError, type Result } from '../result.js';

/** A plain server's own limits are unknown, so its requests are kept to a modest size. */
const KEYS_PER_REQUEST = 100;

/** One entity to find, and its place in `_entities`. */
interface Slot {
  readonly representation: Data;
  readonly position: number;
}

/** Answers `_entities` from the root fields of a server with no federation support. */
export async function askPlainServer(
  lookups: readonly Lookup[],
  ask: Ask,
  fetch: Fetch,
  variables: Data,
): Promise<Result> {
  const { document } = fetch;
  const fields = operationOf(document).selectionSet.selections.filter(isEntities);
  if (fields.length === 0) return ask(fetch, variables);

  const data: Data = {};
  const errors: ResponseError[] = [];
  const requests = fields.flatMap((field) => {
    const key = (field.alias ?? field.name).value;
    const representations = representationsOf(field, variables);
    const entities: unknown[] = representations.map(() => null);
    data[key] = entities;
    return batches(lookups, representations).map(async ({ lookup, slots }) => {
      const request = lookupRequest(document, field, lookup, slots, variables);
      const result = await ask({ ...fetch, document: request.document }, request.variables);
      const paths = pathsOfSlots(lookup, slots, result.data);
      slots.forEach(({ position }, i) => {
        entities[position] =
          paths[i]?.reduce<unknown>((at, step) => (isData(at) ? at[step] : null), result.data) ?? null;
      });
      for (const { path = [], ...error } of result.errors ?? []) {
        const i = paths.findIndex((start) => start?.every((step, depth) => step === path[depth]));
        const slot = slots[i];
        errors.push(slot ? { ...error, path: [key, slot.position, ...path.slice(paths[i]?.length)] } : error);
      }
    });
  });
  await Promise.all(requests);
  return errors.length > 0 ? { data, errors } : { data };
}

const operationOf = (document: DocumentNode) =>
  document.definitions.find((node) => node.kind === Kind.OPERATION_DEFINITION) as OperationDefinitionNode;

const isEntities = (node: SelectionNode): node is FieldNode =>
  node.kind === Kind.FIELD && node.name.value === '_entities';

function representationsOf(field: FieldNode, variables: Data): Data[] {
  const value = field.arguments?.[0]?.value;
  return value?.kind === Kind.VARIABLE ? (variables[value.name.value] as Data[]) : [];
}

function batches(lookups: readonly Lookup[], representations: readonly Data[]) {
  const open = new Map<Lookup, Slot[]>();
  const all: { lookup: Lookup; slots: Slot[] }[] = [];
  representations.forEach((representation, position) => {
    const lookup = lookups.find(
      ({ type, arguments: keys }) =>
        type === representation.__typename && keys.every(({ key }) => (representation[key] ?? null) !== null),
    );
    if (!lookup) return;
    let slots = open.get(lookup);
    if (!slots || slots.length === KEYS_PER_REQUEST) {
      slots = [];
      open.set(lookup, slots);
      all.push({ lookup, slots });
    }
    slots.push({ representation, position });
  });
  return all;
}

function lookupRequest(
  document: DocumentNode,
  entities: FieldNode,
  lookup: Lookup,
  slots: readonly Slot[],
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
    ? [call('_all', (key) => slots.map(({ representation }) => representation[key]))]
    : slots.map(({ representation }, i) => call(`_${i}`, (key) => representation[key]));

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
  return withoutUnused([...definitions, ...fragments], variables);
}

/** A server refuses a document that declares a fragment or a variable and does not use it. */
function withoutUnused(definitions: readonly DefinitionNode[], given: Data) {
  const document = separateOperations({ kind: Kind.DOCUMENT, definitions })[''] as DocumentNode;
  const variables: Data = {};
  visit(document, {
    VariableDefinition: () => false,
    Variable({ name }) {
      variables[name.value] = given[name.value];
    },
  });
  const used = visit(document, {
    VariableDefinition: ({ variable }) => (Object.hasOwn(variables, variable.name.value) ? false : null),
  });
  return { document: used, variables };
}

/** Where in the server's answer each slot's entity is, if anywhere. */
function pathsOfSlots(lookup: Lookup, slots: readonly Slot[], data: Result['data']) {
  if (!lookup.batch) return slots.map((_, i) => [`_${i}`]);
  const rows: (Data | null)[] = Array.isArray(data?._all) ? data._all : [];
  const positions = new Map(rows.flatMap((row, i) => (row ? [[String(row._key), i] as const] : [])));
  return slots.map(({ representation }) => {
    const position = positions.get(String(representation[lookup.arguments[0]?.key ?? '']));
    return position === undefined ? undefined : ['_all', position];
  });
}
