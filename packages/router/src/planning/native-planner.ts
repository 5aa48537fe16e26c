import type { BatchFetchNode, FetchNode, PlanNode, QueryPlanner } from '@graphql-hive/router-query-planner';
import { Kind, parse, print, visit } from 'graphql';
import type { Supergraph } from '../graph/supergraph.js';
import type { Data } from '../result.js';
import { fetchEntities } from './fetch-entities.js';
import { merge } from './merge.js';
import { Navigator } from './navigate.js';
import type { Fetch, Plan, Planner } from './plan.js';

/** Hides `percent(n)` from the planner, so that the router picks the side of every label alike. */
const plannerLabel = (label: string) => `label:${label}`;

/** Plans with Hive's Rust planner. */
export function nativePlanner(Native: typeof QueryPlanner, { document, schema }: Supergraph): Planner {
  const relabelled = visit(document, {
    Argument: (node) =>
      node.name.value === 'overrideLabel' && node.value.kind === Kind.STRING
        ? { ...node, value: { ...node.value, value: plannerLabel(node.value.value) } }
        : undefined,
  });
  const planner = new Native(print(relabelled));
  const navigator = new Navigator(schema);
  return async (operation, active) => {
    const labels = new Set([...active].map(plannerLabel));
    const { node } = await planner.planAsync(print(operation), undefined, labels, 0);
    return node ? compile(node, navigator) : async () => {};
  };
}

function compile(node: PlanNode, navigator: Navigator): Plan {
  switch (node.kind) {
    case 'Sequence': {
      const steps = node.nodes.map((step) => compile(step, navigator));
      return async (run) => {
        for (const step of steps) await step(run);
      };
    }
    case 'Parallel': {
      const steps = node.nodes.map((step) => compile(step, navigator));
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
    merge(run.data, data);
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
