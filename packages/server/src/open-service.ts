import type { ApolloServerPlugin } from '@apollo/server';
import type { ExecutionResult } from 'graphql';
import { type Call, countFields, createHost, type Host, type Service } from '#hosting';
import type { Subgraph } from '#subgraph';
import { type Apollo, startApollo } from './apollo.js';
import { createContext, type Origin } from './context.js';
import { observe } from './observe.js';
import type { ServeOptions } from './options.js';
import { reportErrors } from './report-errors.js';

type Results = AsyncIterableIterator<ExecutionResult>;

function checkArguments(subgraph: Subgraph, { context, plugins }: ServeOptions): void {
  if (typeof subgraph?.execute !== 'function') throw new TypeError('Expected what createSubgraph returns.');
  if (context !== undefined && typeof context !== 'function') {
    throw new TypeError('The option "context" must be a function, such as ({ req, auth }) => ({ ... }).');
  }
  if (plugins !== undefined && !Array.isArray(plugins))
    throw new TypeError('The option "plugins" must be a list.');
}

/** Not a generator, whose `return` would wait for the next event. */
function mapResults(results: Results, change: (result: ExecutionResult) => ExecutionResult): Results {
  return {
    async next() {
      const step = await results.next();
      return step.done ? step : { value: change(step.value) };
    },
    return: async () => (await results.return?.()) ?? { done: true, value: undefined },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

function serviceOf(
  subgraph: Subgraph,
  host: Host,
  apollo: Apollo,
  makeContext: ServeOptions['context'],
): Service {
  const countUsage = countFields(host.metrics, subgraph.schema);
  const stopObserving = observe(subgraph, host);

  function explanationFor({ headers }: Call): Origin['explanation'] {
    const asked = !host.production && headers['x-seqfed-explain'] === '1';
    return asked ? { since: performance.now(), statements: [] } : undefined;
  }

  return {
    async execute(operation, call) {
      const explanation = explanationFor(call);
      const reply = await apollo.execute(
        operation,
        call,
        await createContext({ call, explanation }, makeContext),
      );
      if (reply.result.data !== undefined) countUsage(operation);
      if (!explanation) return reply;
      const statements = explanation.statements.toSorted((a, b) => a.start - b.start);
      return {
        ...reply,
        result: { ...reply.result, extensions: { ...reply.result.extensions, statements } },
      };
    },
    async subscribe(operation, call) {
      const { query, variables, operationName } = operation;
      const context = await createContext({ call }, makeContext);
      const started = await subgraph.subscribe({ query, variables, operationName, context });
      const report = (result: ExecutionResult) => reportErrors(result, host, call.id);
      if (!(Symbol.asyncIterator in started)) return report(started);
      countUsage(operation);
      return mapResults(started, report);
    },
    async ready() {
      await Promise.all(subgraph.databases.map((database) => database.authenticate({ logging: false })));
    },
    async close() {
      stopObserving();
      await apollo.stop();
    },
  };
}

/** Checks the options, and starts everything that serving a subgraph takes but the HTTP server. */
export async function openService<Context>(subgraph: Subgraph<Context>, options: ServeOptions<Context>) {
  checkArguments(subgraph, options as ServeOptions);
  const host = await createHost(options, {
    role: 'subgraph',
    name: subgraph.name,
    ownOptions: ['context', 'plugins'],
  });
  try {
    const apollo = await startApollo(
      subgraph,
      host,
      (options.plugins ?? []) as readonly ApolloServerPlugin[],
    );
    return { host, service: serviceOf(subgraph, host, apollo, options.context) };
  } catch (error) {
    await host.close();
    throw error;
  }
}
