import { normalizedExecutor } from '@graphql-tools/executor';
import { getStitchedSchemaFromSupergraphSdl } from '@graphql-tools/federation';
import {
  type ConstArgumentNode,
  type ConstDirectiveNode,
  type DocumentNode,
  type ExecutionResult,
  type GraphQLSchema,
  getOperationAST,
  Kind,
  visit,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { argumentsOf, type JoinField, type Supergraph } from '../graph/supergraph.js';
import { type Data, toGraphQLError } from '../result.js';
import { merge } from './merge.js';
import type { Fetch, Planner, Run } from './plan.js';

/**
 * Plans with graphql-tools, in JavaScript. Left to itself it picks a label's side field by field, so each
 * combination of sides gets a schema of its own, in which no label is left.
 */
export function portablePlanner({ document, subgraphs }: Supergraph): Planner {
  const schemas = new LRUCache<string, GraphQLSchema>({
    max: 32,
    memoMethod: (labels) => stitch(settleLabels(document, JSON.parse(labels)), subgraphs),
  });
  schemas.memo('[]');
  return async (operation, active) => {
    const schema = schemas.memo(JSON.stringify([...active].sort()));
    return async (run) => {
      const { data, errors = [] } = await firstOf(
        await normalizedExecutor({
          schema,
          document: operation,
          variableValues: run.variables,
          contextValue: { run },
        }),
      );
      for (const { message, path, extensions } of errors) {
        run.errors.push({ message, ...(path && { path }), extensions });
      }
      if (data) merge(run.data, data);
    };
  };
}

function stitch(supergraphSdl: DocumentNode, subgraphs: Supergraph['subgraphs']): GraphQLSchema {
  return getStitchedSchemaFromSupergraphSdl({
    supergraphSdl,
    batch: false,
    onSubschemaConfig(subschema) {
      const subgraph = subgraphs.get(subschema.name)?.name ?? subschema.name;
      const executor = async (request: {
        document: DocumentNode;
        variables?: Data;
        context: { run: Run };
      }) => {
        const kind = getOperationAST(request.document)?.operation ?? 'query';
        const fetch: Fetch = { subgraph, kind, document: request.document };
        const { data = null, errors } = await request.context.run.ask(fetch, request.variables ?? {});
        const result = {
          data,
          errors: errors?.map(toGraphQLError),
        };
        return kind === 'subscription' ? streamOf(result) : result;
      };
      subschema.executor = executor as typeof subschema.executor;
    },
  });
}

/** The supergraph as it would be if the active labels were complete overrides, and the rest absent. */
function settleLabels(document: DocumentNode, active: readonly string[]): DocumentNode {
  return visit(document, {
    Directive(node) {
      if (node.name.value !== 'join__field') return undefined;
      const directive = node as ConstDirectiveNode;
      const { overrideLabel, override, usedOverridden } = argumentsOf<JoinField>(directive);
      if (overrideLabel === undefined) return undefined;
      const chosen = active.includes(overrideLabel) === (override !== undefined);
      if (!chosen && !usedOverridden) return null;
      const dropped = chosen ? ['overrideLabel', 'usedOverridden'] : ['overrideLabel'];
      const kept = ({ name }: ConstArgumentNode) => !dropped.includes(name.value);
      return { kind: Kind.DIRECTIVE, name: node.name, arguments: directive.arguments?.filter(kept) };
    },
  });
}

/** A plan runs once for each event of a subscription, so its streams hold one result. */
async function* streamOf<Item>(item: Item): AsyncGenerator<Item> {
  yield item;
}

async function firstOf(outcome: object): Promise<ExecutionResult> {
  if (!(Symbol.asyncIterator in outcome)) return outcome;
  for await (const result of outcome as AsyncIterable<ExecutionResult>) return result;
  return {};
}
