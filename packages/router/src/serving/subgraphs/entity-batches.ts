import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { type DocumentNode, Kind, print } from 'graphql';
import { operationOf } from '../../documents.js';
import type { SubgraphCall } from '../../observation.js';
import type { Data, GraphQLResult, ResponseError } from '../../result.js';
import type { SubgraphFetch } from '../execution/execution-context.js';
import { copy } from '../execution/merge.js';

/** Milliseconds without a further copy of an event after which a batch is sent. Slow arrivals get longer. */
const [SHORTEST_PAUSE, LONGEST_PAUSE] = [2, 100];

/** Milliseconds after which a batch is sent in any case. */
const LONGEST_GATHERING = 400;

/** A batch with this many representations takes no more fetches. */
const FULL = 1000;

/** A subgraph's answer, and the call that got it. */
export interface AnsweredCall {
  readonly result: GraphQLResult;
  readonly call: SubgraphCall;
}

interface EntityQuery {
  readonly text: string;
  /** The variable that holds each `_entities` field's representations, by the field's response key. */
  readonly variables: ReadonlyMap<string, string>;
}

interface EntityBatch {
  /** For each such variable, the position of each distinct representation, by its JSON. */
  readonly positions: Map<string, Map<string, number>>;
  size: number;
  /** When it, or the first of the batches that it follows without a break, was begun. */
  readonly since: number;
  /** When it last got a fetch for nothing new, which is a sign that one event is still fanning out. */
  lastCopy: number;
  readonly answered: Promise<AnsweredCall>;
}

const queries = new WeakMap<DocumentNode, EntityQuery>();

function entityQueryOf(document: DocumentNode): EntityQuery {
  const known = queries.get(document);
  if (known) return known;
  const fields = operationOf(document).selectionSet.selections.flatMap((node) => {
    if (node.kind !== Kind.FIELD || node.name.value !== '_entities') return [];
    const value = node.arguments?.[0]?.value;
    return value?.kind === Kind.VARIABLE
      ? [[(node.alias ?? node.name).value, value.name.value] as const]
      : [];
  });
  const query = { text: print(document), variables: new Map(fields) };
  queries.set(document, query);
  return query;
}

/** What one fetch of a batch would have got alone. It shares no object with the others, as plans change them. */
function partOf(
  { data, errors, ...rest }: GraphQLResult,
  wanted: ReadonlyMap<string, number[]>,
): GraphQLResult {
  const part = Object.entries(data ?? {}).map(([key, value]) => {
    const own = Array.isArray(value) ? wanted.get(key)?.map((position) => value[position]) : undefined;
    return [key, own ?? value];
  });
  const ownErrors = errors?.flatMap((error): ResponseError[] => {
    const [key = '', position, ...below] = error.path ?? [];
    const positions = wanted.get(String(key));
    if (!positions || typeof position !== 'number') return [error];
    return positions.flatMap((each, index) =>
      each === position ? { ...error, path: [key, index, ...below] } : [],
    );
  });
  return {
    ...rest,
    ...(data !== undefined && { data: data && copy(Object.fromEntries(part)) }),
    ...(ownErrors?.length && { errors: ownErrors }),
  };
}

/**
 * Makes one call of the fetches that subscribers send at about the same time. A fetch never joins a call that
 * has been sent, whose answer may be older than its event.
 */
export class EntityBatches {
  readonly #gathering = new Map<string, EntityBatch>();
  readonly #sent = new Map<string, EntityBatch>();

  /** Only fetches with the same `identity` share a call. The first of them sends it. */
  async fetch(
    identity: string,
    { subgraph, document }: SubgraphFetch,
    variables: Data,
    send: (variables: Data) => Promise<AnsweredCall>,
  ): Promise<AnsweredCall> {
    const query = entityQueryOf(document);
    const lists = new Set(query.variables.values());
    const others = Object.entries(variables).filter(([name]) => !lists.has(name));
    const key = JSON.stringify([identity, subgraph, query.text, others]);
    const open = this.#gathering.get(key);
    const batch = open && open.size < FULL ? open : this.#begin(key, (all) => send({ ...variables, ...all }));
    const { size } = batch;
    const wanted = new Map(
      [...query.variables].map(([field, name]) => [field, add(batch, name, variables[name])]),
    );
    if (batch.size === size) batch.lastCopy = performance.now();
    const { result, call } = await batch.answered;
    // What was too much for all of them together may not be for this one.
    const isPastLimit =
      !call.failed && result.errors?.some(({ extensions }) => extensions?.code === 'LIMIT_EXCEEDED');
    const isAll = [...wanted.values()].flat().length >= batch.size;
    return isPastLimit && !isAll ? send(variables) : { result: partOf(result, wanted), call };
  }

  #begin(key: string, send: (representations: Data) => Promise<AnsweredCall>): EntityBatch {
    const earlier = this.#sent.get(key);
    const gatherAndSend = async () => {
      await sleep(SHORTEST_PAUSE);
      await gather(batch, earlier);
      if (this.#gathering.get(key) === batch) this.#gathering.delete(key);
      const lists = [...batch.positions].map(([name, list]) => [name, JSON.parse(`[${[...list.keys()]}]`)]);
      this.#sent.set(key, batch);
      return send(Object.fromEntries(lists)).finally(
        () => this.#sent.get(key) === batch && this.#sent.delete(key),
      );
    };
    const since = earlier?.since ?? performance.now();
    const batch: EntityBatch = {
      positions: new Map(),
      size: 0,
      since,
      lastCopy: since,
      answered: gatherAndSend(),
    };
    this.#gathering.set(key, batch);
    return batch;
  }
}

/** Waits while the batch before is being answered, and then for as long as copies of an event keep coming. */
async function gather(batch: EntityBatch, earlier: EntityBatch | undefined): Promise<void> {
  const deadline = performance.now() + LONGEST_GATHERING;
  if (earlier) await Promise.race([earlier.answered.catch(() => {}), sleep(LONGEST_PAUSE)]);
  for (;;) {
    // Timers run before sockets are read.
    await setImmediate();
    const pause = Math.min(batch.lastCopy - batch.since, LONGEST_PAUSE);
    const left = Math.min(batch.lastCopy + pause, deadline) - performance.now();
    if (left <= 0) return;
    await sleep(left);
  }
}

/** Adds representations to a batch, and gives their positions in it. */
function add(batch: EntityBatch, variable: string, representations: unknown): number[] {
  const positions = batch.positions.get(variable) ?? new Map<string, number>();
  batch.positions.set(variable, positions);
  return [representations].flat().map((representation) => {
    const json = JSON.stringify(representation);
    const position = positions.get(json) ?? positions.size;
    if (position === positions.size) batch.size++;
    positions.set(json, position);
    return position;
  });
}
