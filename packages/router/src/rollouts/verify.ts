import { randomUUID } from 'node:crypto';
import { GraphQLError, getOperationAST, Kind, OperationTypeNode, parse } from 'graphql';
import { createRouterHost } from '../check-options.js';
import type { Generation } from '../generation.js';
import type { SubgraphCall } from '../observation.js';
import type { Request } from '../operation/operations.js';
import type { StartRouterOptions } from '../options.js';
import type { Data } from '../result.js';
import type { Origin } from '../subgraphs/client.js';
import { compare, type Difference } from './compare.js';
import { readRollouts } from './file.js';

export interface VerifyOptions extends StartRouterOptions {
  readonly label: string;
  /** Documents to replay. One that holds several operations has each of them run. */
  readonly operations: readonly {
    readonly name: string;
    readonly query: string;
    readonly variables?: Readonly<Data> | undefined;
  }[];
  /** The headers of the client that is played, such as `authorization`. */
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** Puts both sides' values in the differences. Default: false. */
  readonly showValues?: boolean | undefined;
}

export interface VerifiedOperation {
  readonly name: string;
  readonly outcome: 'same' | 'different' | 'skipped' | 'failed';
  /** Why it was skipped, or failed. */
  readonly reason?: string;
  readonly differences: readonly Difference[];
}

export interface Verification {
  /** True when something was compared, and nothing differed or failed. */
  readonly ok: boolean;
  readonly operations: readonly VerifiedOperation[];
}

/** Nothing is served, so what a router would set up for its clients stays off. */
const UNSERVED = {
  log: 'silent',
  metrics: false,
  tracing: false,
  rateLimit: undefined,
  errorDetails: true,
} as const;

type Verdict = Omit<VerifiedOperation, 'name'>;

const verdict = (outcome: Verdict['outcome'], reason: string): Verdict => ({
  outcome,
  reason,
  differences: [],
});

/**
 * Runs queries on both sides of a label and compares the answers. It calls the subgraphs itself, so no
 * router need be running, and it sends no mutation or subscription.
 *
 * @example
 * const operations = [{ name: 'profile', query: '{ user(id: 1) { name } }' }];
 * const { ok } = await verifyRollout({ supergraph, label: 'accounts', operations });
 */
export async function verifyRollout(given: VerifyOptions): Promise<Verification> {
  const options = { ...given, ...UNSERVED };
  const host = await createRouterHost(options, ['label', 'operations', 'headers', 'showValues']);
  const entries = Object.entries(options.headers ?? {});
  const headers = Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), value]));
  const auth = await host.identify?.(headers.authorization);
  const others = await completedLabels(options);
  const { createRuntime } = await import('../runtime.js');
  const runtime = await createRuntime(options, host);
  try {
    const labels = runtime.generation().graph.labels.map(({ label }) => label);
    if (!labels.includes(options.label)) {
      throw new Error(
        `The supergraph has no label "${options.label}". Its labels: ${labels.join(', ') || 'none'}.`,
      );
    }
    const operations: VerifiedOperation[] = [];
    for (const { name, query, variables } of options.operations) {
      const requests = await requestsIn(runtime.generation(), query, variables).catch((error: unknown) => {
        operations.push({ name, ...refused(error) });
        return [];
      });
      for (const request of requests) {
        const origin = { call: { id: randomUUID(), auth, headers, span: undefined }, log: runtime.log };
        const result = await replay(runtime.generation(), request, origin, { ...options, others }).catch(
          refused,
        );
        operations.push({ name: requests.length > 1 ? `${name}#${request.operationName}` : name, ...result });
      }
    }
    const compared = operations.filter(({ outcome }) => outcome !== 'skipped');
    return { ok: compared.length > 0 && compared.every(({ outcome }) => outcome === 'same'), operations };
  } finally {
    await runtime.hive.dispose();
    await host.close();
  }
}

async function requestsIn(
  { operations }: Generation,
  query: string,
  variables: Request['variables'],
): Promise<Request[]> {
  const document = parse(query);
  operations.validate(document);
  const definitions = document.definitions.filter((node) => node.kind === Kind.OPERATION_DEFINITION);
  return definitions.map(({ name }) => ({ query, document, variables, operationName: name?.value }));
}

async function replay(
  { operations, client }: Generation,
  request: Request,
  origin: Origin,
  { label, showValues = false, others }: VerifyOptions & { readonly others: readonly string[] },
): Promise<Verdict> {
  if (getOperationAST(request.document, request.operationName)?.operation !== OperationTypeNode.QUERY) {
    return verdict('skipped', 'Only queries are replayed.');
  }
  const { view, variables } = await operations.prepare(request, origin.call);
  const [denial] = view.shape.scope.denials.values();
  if (denial) return verdict('failed', denial.message);
  if (!view.labels.some((own) => own.label === label))
    return verdict('skipped', `It uses no field of "${label}".`);

  const calls: SubgraphCall[] = [];
  const old = await view.answer(variables, new Set(others), client.askFor(origin, calls));
  // Two sides that fail alike prove nothing.
  const failure = calls.find(({ failed }) => failed)?.errors?.[0];
  if (failure) return verdict('failed', `On the old side: ${failure.message}`);
  const now = await view.answer(variables, new Set([...others, label]), client.askFor(origin, []));
  const differences = compare(view.shape, old, now, showValues);
  return { outcome: differences.length > 0 ? 'different' : 'same', differences };
}

function refused(error: unknown): Verdict {
  if (error instanceof GraphQLError || error instanceof AggregateError)
    return verdict('failed', error.message);
  throw error;
}

/** The other labels that are wholly on their new side, and whose old subgraphs may be gone. */
async function completedLabels({ label, rollouts }: VerifyOptions): Promise<string[]> {
  const all = Object.entries(rollouts?.file === undefined ? {} : await readRollouts(rollouts.file));
  return all.flatMap(([other, { percent, rolledBack }]) =>
    other !== label && percent === 100 && !rolledBack ? other : [],
  );
}
