import { createRequire } from 'node:module';
import { createContext, Script } from 'node:vm';
import { GraphQLError } from 'graphql';
import { toError } from '../../to-error.js';

// Apollo's planner is synchronous, and its search can grow exponentially with an operation's depth.
// Everything that keeps one operation from freezing the router is in this file.

export const SEARCH_LIMITS = { pathsLimit: 2000, maxEvaluatedPlans: 100 };

/** Milliseconds. `pathsLimit` stops most runaway searches far sooner, but is checked only between steps. */
const TIME_LIMIT = 10_000;

/** The errors that these limits, and the planner's own, end a search with. They have no codes. */
const LIMIT_MESSAGES = [
  'Script execution timed out',
  'Too many options generated',
  'non-local selections exceeds',
  'maximum recursive selections',
];

/** One way to reach a selection: a path for each member type that is fetched separately. */
interface PlannerPath {
  readonly paths: readonly { readonly tail: unknown; subgraphJumps(): number }[];
}

type Advance = (...step: unknown[]) => PlannerPath[] | undefined;

/** This is private to Apollo's planner. test/planners.test.js fails if it stops having its effect. */
const graphPath: { advanceSimultaneousPathsWithOperation: Advance } = createRequire(
  createRequire(import.meta.url).resolve('@apollo/query-planner'),
)('@apollo/query-graphs/dist/graphPath.js');

/**
 * For a field of an `@interfaceObject`, the planner also weighs going to the interface's owner and coming
 * back for each member. That is never better, and it squares the number of routes at each level.
 */
function withoutDetours(routes: PlannerPath[]): PlannerPath[] {
  const direct = routes.flatMap(({ paths }) => (paths.length === 1 ? paths : []));
  const isDetour = ({ paths }: PlannerPath) =>
    direct.some((best) =>
      paths.every((path) => path.tail === best.tail && path.subgraphJumps() > best.subgraphJumps()),
    );
  return routes.filter((route) => route.paths.length === 0 || !isDetour(route));
}

// A script's timeout is the only way to interrupt synchronous code on this thread.
const callSearch = new Script('search()');
const sandbox = createContext();

/** Runs a search of Apollo's planner. Throws `LIMIT_EXCEEDED` if it runs away. */
export function boundedSearch<Plan>(search: () => Plan): Plan {
  const advance = graphPath.advanceSimultaneousPathsWithOperation;
  // Nothing else runs until this is undone, so an Apollo gateway in the same process never sees it.
  graphPath.advanceSimultaneousPathsWithOperation = (...step) => {
    const routes = advance(...step);
    return routes && withoutDetours(routes);
  };
  sandbox.search = search;
  try {
    return callSearch.runInContext(sandbox, { timeout: TIME_LIMIT });
  } catch (error) {
    const { message } = toError(error);
    if (!LIMIT_MESSAGES.some((part) => message.includes(part))) throw error;
    throw new GraphQLError('The operation has too many branches to plan.', {
      extensions: { code: 'LIMIT_EXCEEDED' },
    });
  } finally {
    graphPath.advanceSimultaneousPathsWithOperation = advance;
    sandbox.search = undefined;
  }
}
