import type {
  BatchFetchNode,
  FetchNode,
  FlattenNodePathSegment,
  PlanNode,
} from '@graphql-hive/router-query-planner';
import { parse } from 'graphql';
import type { Data, Path } from '../result.js';
import { fetchEntities } from './fetch-entities.js';
import { copy, countRows, merge } from './merge.js';
import type { Navigator } from './navigate.js';
import type { Fetch, Plan } from './plan.js';

/** Turns a planner's nodes into a function, so that a request pays for no parsing and no dispatch. */
export function compile(node: PlanNode, navigator: Navigator): Plan {
  switch (node.kind) {
    case 'Sequence': {
      const steps = node.nodes.map((step) => compile(step, navigator));
      return async (run) => {
        for (const step of steps) await step(run);
      };
    }
    case 'Parallel': {
      const steps = node.nodes.map((step) => compile(step, navigator));
      if (steps[0] && steps.length === 1) return steps[0];
      return (run) => Promise.all(steps.map((step) => step(run)));
    }
    case 'Subscription':
      return rootStep(node.primary, navigator);
    case 'Fetch':
      return rootStep(node, navigator);
    case 'BatchFetch':
      return entityStep(node, node.entityBatch.aliases, navigator);
    case 'Flatten':
      if (node.node.kind === 'Fetch' && node.node.requires) {
        const { requires, inputRewrites = [], outputRewrites = [] } = node.node;
        const names = { alias: '_entities', representationsVariableName: 'representations' };
        const field = { ...names, paths: [node.path], requires, inputRewrites, outputRewrites };
        return entityStep(node.node, [field], navigator);
      }
      if (node.node.kind === 'Fetch') return nestedRootStep(node.node, node.path, navigator);
  }
  // `@skip` and `@include` are settled before planning, and the schema offers no `@defer`.
  throw new Error(`The planner gave a ${node.kind} step that the router cannot run.`);
}

function rootStep(node: FetchNode, navigator: Navigator): Plan {
  const fetch = fetchOf(node);
  return async (run) => {
    const { data, errors } = await run.ask(fetch, usedVariables(node, run.variables));
    if (errors) for (const error of errors) run.errors.push(error);
    if (!data) return;
    navigator.rewrite(data, node.outputRewrites);
    run.spend(countRows(data) - 1);
    merge(run.data, data);
  };
}

/** For a field whose type is `Query`, such as those that some mutation payloads have. */
function nestedRootStep(
  node: FetchNode,
  path: readonly FlattenNodePathSegment[],
  navigator: Navigator,
): Plan {
  const fetch = fetchOf(node);
  return async (run) => {
    const places = new Map<Data, Path>();
    navigator.walk(run.data, path, (object, at) => places.set(object, [...at]));
    if (places.size === 0) return;
    const { data, errors = [] } = await run.ask(fetch, usedVariables(node, run.variables));
    navigator.rewrite(data, node.outputRewrites);
    run.spend(countRows(data) * places.size);
    for (const [object, at] of places) {
      for (const error of errors) run.errors.push({ ...error, path: [...at, ...(error.path ?? [])] });
      if (data) merge(object, copy(data));
    }
  };
}

function entityStep(
  node: FetchNode | BatchFetchNode,
  fields: BatchFetchNode['entityBatch']['aliases'],
  navigator: Navigator,
): Plan {
  const fetch = fetchOf(node);
  return (run) => fetchEntities(navigator, run, fetch, usedVariables(node, run.variables), fields);
}

function fetchOf({ serviceName, operationKind = 'query', operation }: FetchNode | BatchFetchNode): Fetch {
  return { subgraph: serviceName, kind: operationKind, document: parse(operation, { noLocation: true }) };
}

function usedVariables({ variableUsages = [] }: FetchNode | BatchFetchNode, variables: Data): Data {
  const used: Data = {};
  for (const name of variableUsages) if (Object.hasOwn(variables, name)) used[name] = variables[name];
  return used;
}
