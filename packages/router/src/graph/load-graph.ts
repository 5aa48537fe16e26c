import { transformSupergraphToPublicSchema } from '@theguild/federation-composition';
import { assertValidSchema, buildASTSchema, type GraphQLSchema, Kind } from 'graphql';
import { DEFAULT_ROWS } from '../operation/budget.js';
import type { RouterOptions } from '../options.js';
import { choosePlanner } from '../planning/choose-planner.js';
import type { Planner } from '../planning/plan.js';
import { type Label, labelsByField, readLabels } from './labels.js';
import { type Lookup, readLookups } from './lookups.js';
import { type Protection, protectionsByField, unknownFeatures } from './protections.js';
import { readSupergraph, type Supergraph } from './supergraph.js';

export interface Endpoint {
  readonly url: string;
  /** Empty unless this is a server with no federation support. */
  readonly lookups: readonly Lookup[];
}

/** All that the router derives from one supergraph. */
export interface Graph {
  /** The schema that clients see. */
  readonly schema: GraphQLSchema;
  readonly supergraph: Supergraph;
  readonly endpoints: ReadonlyMap<string, Endpoint>;
  readonly planner: Planner;
  /** How many objects one answer may hold. */
  readonly rows: number;
  readonly labels: readonly Label[];
  readonly labelsByField: ReadonlyMap<string, readonly Label[]>;
  readonly protectionsByField: ReadonlyMap<string, readonly Protection[]>;
}

/** Rejects, listing every reason, when the router could not serve the supergraph as written. */
export async function loadGraph(sdl: string, options: RouterOptions): Promise<Graph> {
  const supergraph = readSupergraph(sdl);
  const protections = protectionsByField(supergraph);
  const subgraphs = [...supergraph.subgraphs.values()];
  const problems = [
    ...unknownFeatures(supergraph).map((url) => `It needs ${url}, which the router does not support.`),
    ...unenforceable(protections, options),
    ...subgraphs
      .filter(({ url }) => !URL.canParse(url) || !/^https?:/.test(url))
      .map(({ name, url }) => `The subgraph "${name}" needs an http or https URL, not "${url}".`),
  ];
  if (problems.length > 0) {
    throw new Error(['The router cannot serve this supergraph:', ...problems].join('\n- '));
  }

  const lookups = readLookups(sdl);
  const labels = readLabels(supergraph);
  return {
    schema: clientSchema(supergraph),
    supergraph,
    endpoints: new Map(
      subgraphs.map(({ name, url }) => [
        name,
        { url, lookups: lookups.filter(({ subgraph }) => subgraph === name) },
      ]),
    ),
    planner: await choosePlanner(supergraph, options.planner),
    rows: options.limits?.rows ?? DEFAULT_ROWS,
    labels,
    labelsByField: labelsByField(supergraph, labels),
    protectionsByField: protections,
  };
}

function unenforceable(
  protections: Graph['protectionsByField'],
  { jwt, policies = {} }: RouterOptions,
): string[] {
  const problems = new Map<string, string>();
  const add = (key: string, problem: string) => problems.has(key) || problems.set(key, problem);
  for (const [field, list] of protections) {
    for (const protection of list) {
      const { directive } = protection;
      if (directive !== 'policy') {
        if (!jwt)
          add(
            directive,
            `${field} is under @${directive}. Set the router's "jwt" option to identify callers.`,
          );
        continue;
      }
      for (const name of protection.anyOf.flat().filter((name) => !Object.hasOwn(policies, name))) {
        add(`@${name}`, `${field} is under the policy "${name}". Add it to the router's "policies" option.`);
      }
    }
  }
  return [...problems.values()];
}

function clientSchema({ document }: Supergraph): GraphQLSchema {
  const { definitions } = transformSupergraphToPublicSchema(document);
  const hidden = ['authenticated', 'requiresScopes', 'policy', 'defer', 'stream'];
  const visible = definitions.filter(
    (node) => node.kind !== Kind.DIRECTIVE_DEFINITION || !hidden.includes(node.name.value),
  );
  const built = buildASTSchema({ kind: Kind.DOCUMENT, definitions: visible }, { assumeValidSDL: true });
  assertValidSchema(built);
  return built;
}
