import {
  type DocumentNode,
  type ExecutionArgs,
  type ExecutionResult,
  execute,
  type FragmentDefinitionNode,
  GraphQLError,
  getOperationAST,
  Kind,
  type OperationDefinitionNode,
  parse,
  subscribe,
  validate,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { defined } from './defined.js';
import { masked } from './errors.js';
import { getOrCreate } from './get-or-create.js';
import { mapResults } from './map-results.js';
import type { Engine } from './read/engine.js';
import { argumentsOf } from './read/planning/arguments.js';
import { planRoot, type Root } from './read/planning/plan-root.js';
import { type Planner, plannerFor, type SelectedField } from './read/planning/planner.js';
import { type VariableReader, variableReaderOf } from './read/planning/variables.js';
import { completeCrossedArguments, JOIN_ARGUMENTS } from './read/request/crossed-arguments.js';
import { Request } from './read/request/request.js';
import { PrefetchedRoot } from './read/request/running-requests.js';
import { withoutRefusedFields } from './read/request/user-values.js';
import { checkRepresentations, type Representation, readEntities } from './read/resolving/read-entities.js';
import { roundedIdError } from './schema/rounded-ids.js';
import type { Operation } from './subgraph.js';

/** A document that has been parsed and validated. */
interface Checked {
  readonly document: DocumentNode;
  readonly fragments: Record<string, FragmentDefinitionNode>;
  readonly errors: readonly GraphQLError[];
}

type RootPlan = readonly [SelectedField, (request: Request) => unknown];

function withCode(error: GraphQLError, code: string): GraphQLError {
  error.extensions.code ??= code;
  return error;
}

/** An error without a path comes from the variables or the choice of operation. */
function coded<Result extends ExecutionResult>(result: Result): Result {
  for (const error of result.errors ?? [])
    withCode(error, error.path ? 'INTERNAL_SERVER_ERROR' : 'BAD_USER_INPUT');
  return result;
}

const withContext = (operation: Operation) =>
  operation.context === undefined ? Object.assign({}, operation, { context: {} }) : operation;

/** A root field's key and value. It does not reject: an error stands in the value's place. */
async function readRoot(request: Request, [{ key }, read]: RootPlan) {
  try {
    return [key, await read(request)] as const;
  } catch (error) {
    return [key, request.responseState.defer(masked(error, request.engine.mapError))] as const;
  }
}

/**
 * Runs operations on a subgraph. A query whose root fields are all generated is read first, and if
 * that leaves nothing open, what was read is the answer. Otherwise graphql-js finishes it from there.
 */
export class Executor {
  readonly #engine: Engine;
  readonly #roots: ReadonlyMap<string, Root>;
  readonly #texts = new LRUCache<string, Checked>({
    max: 1000,
    maxSize: 2_000_000,
    sizeCalculation: (_, text) => text.length + 1,
  });
  readonly #documents = new WeakMap<DocumentNode, Checked>();
  readonly #variables = new WeakMap<OperationDefinitionNode, VariableReader>();
  readonly #plans = new WeakMap<Planner, RootPlan[] | false>();

  constructor(engine: Engine, roots: ReadonlyMap<string, Root>) {
    this.#engine = engine;
    this.#roots = roots;
  }

  #validate(document: DocumentNode): Checked {
    const fragments: Checked['fragments'] = Object.create(null);
    for (const definition of document.definitions) {
      if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments[definition.name.value] = definition;
    }
    const errors = validate(this.#engine.schema, document).map((error) =>
      withCode(error, 'GRAPHQL_VALIDATION_FAILED'),
    );
    return { document, fragments, errors };
  }

  #check(query: Operation['query']): Checked | Pick<Checked, 'errors'> {
    if (typeof query !== 'string') return getOrCreate(this.#documents, query, () => this.#validate(query));
    try {
      return getOrCreate<string, Checked>(this.#texts, query, () => this.#validate(parse(query)));
    } catch (error) {
      const cause =
        error instanceof GraphQLError
          ? error
          : new GraphQLError('The operation nests too deeply to be read.');
      return { errors: [withCode(cause, 'GRAPHQL_PARSE_FAILED')] };
    }
  }

  /** The operation's document, or what is wrong with that or with an ID in its variables. */
  #accept({ query, operationName, variables }: Operation): Checked | Pick<Checked, 'errors'> {
    const checked = this.#check(query);
    if (!variables || !('document' in checked) || checked.errors.length > 0) return checked;
    const operation = getOperationAST(checked.document, operationName);
    const error = operation && roundedIdError(this.#engine.schema, operation, variables);
    return error ? { errors: [error] } : checked;
  }

  #planRoot(planner: Planner, selected: SelectedField): RootPlan | undefined {
    const { name, nodes } = selected;
    if (name === '__typename') return [selected, () => this.#engine.schema.getQueryType()?.name];
    if (name === JOIN_ARGUMENTS) return [selected, () => true];
    if (name === '_entities') {
      const read = (request: Request) => {
        const representations = argumentsOf(selected, request).representations as Representation[];
        checkRepresentations(request, representations);
        return readEntities(request, planner, nodes, representations);
      };
      return [selected, read];
    }
    const root = this.#roots.get(name);
    if (!root || this.#engine.handWritten.has(`Query.${name}`)) return undefined;
    const read = planRoot(planner, root, selected);
    return [selected, (request) => read(request, argumentsOf(selected, request))];
  }

  #plan(planner: Planner): RootPlan[] | false {
    return getOrCreate(this.#plans, planner, () => {
      const plans = planner
        .roots(defined(this.#engine.schema.getQueryType() ?? undefined))
        .map((selected) => this.#planRoot(planner, selected));
      return plans.every((plan) => plan !== undefined) && plans;
    });
  }

  /** Whether every representation is of a type that the library resolves by itself. */
  #isGenerated([selected]: RootPlan, request: Request): boolean {
    if (selected.name !== '_entities') return true;
    const { entities, handWritten } = this.#engine;
    let known: string | undefined;
    for (const { __typename } of argumentsOf(selected, request).representations as Representation[]) {
      if (__typename === known && known !== undefined) continue;
      if (!entities.get(__typename)?.keys.length || handWritten.has(`${__typename}.__resolveReference`))
        return false;
      known = __typename;
    }
    return true;
  }

  /** Plans a query whose root fields can all be read without graphql-js. */
  #start({ document, fragments }: Checked, { operationName, variables = {}, context }: Operation) {
    const operation = getOperationAST(document, operationName);
    if (operation?.operation !== 'query') return undefined;
    const readVariables = getOrCreate(this.#variables, operation, () =>
      variableReaderOf(this.#engine.schema, operation),
    );
    const coerced = readVariables(variables ?? {});
    if (!coerced) return undefined;
    const request = new Request(this.#engine, { context, variables: coerced, primary: false });
    try {
      completeCrossedArguments(this.#engine, operation, coerced);
      const plans = this.#plan(plannerFor(this.#engine, { operation, fragments, variableValues: coerced }));
      return plans !== false && plans.every((plan) => this.#isGenerated(plan, request))
        ? { request, plans }
        : undefined;
    } catch {
      // Only arguments can be wrong at this point, and graphql-js says how.
      return undefined;
    }
  }

  #arguments({ document }: Checked, { variables, operationName, context }: Operation): ExecutionArgs {
    return {
      schema: this.#engine.schema,
      document,
      variableValues: variables,
      operationName,
      contextValue: context,
    };
  }

  async execute(given: Operation): Promise<ExecutionResult> {
    const operation = withContext(given);
    const checked = this.#accept(operation);
    if (!('document' in checked) || checked.errors.length > 0) return { errors: checked.errors };
    const planned = this.#start(checked, operation);
    let started: PrefetchedRoot | undefined;
    if (planned) {
      const { request, plans } = planned;
      const entries: (readonly [string, unknown])[] = [];
      for (const entry of plans.map((plan) => readRoot(request, plan))) entries.push(await entry);
      started = new PrefetchedRoot(request, Object.fromEntries(entries));
    }
    if (started && !started.request.responseState.unfinished) return { data: started.data };
    const refusal = started?.request.responseState.reserveCopy();
    if (refusal) return { data: null, errors: [masked(refusal)] };
    return coded(
      withoutRefusedFields(await execute({ ...this.#arguments(checked, operation), rootValue: started })),
    );
  }

  async subscribe(given: Operation): Promise<AsyncIterableIterator<ExecutionResult> | ExecutionResult> {
    const operation = withContext(given);
    const checked = this.#accept(operation);
    if (!('document' in checked) || checked.errors.length > 0) return { errors: checked.errors };
    const result = await subscribe(this.#arguments(checked, operation));
    return Symbol.asyncIterator in result ? mapResults(result, withoutRefusedFields) : coded(result);
  }
}
