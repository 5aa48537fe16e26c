import type { Supergraph } from '../graph/supergraph.js';
import { nativePlanner } from './native-planner.js';
import type { Planner } from './plan.js';

/** The native planner where it has a build, unless one of the two is asked for. */
export async function choosePlanner(
  supergraph: Supergraph,
  choice: 'native' | 'portable' | undefined,
): Promise<Planner> {
  if (choice !== 'portable') {
    const native = await import('@graphql-hive/router-query-planner').catch((cause: unknown) => {
      if (choice !== 'native') return undefined;
      const message = 'The native planner has no build for this platform. Leave the "planner" option out.';
      throw new Error(message, { cause });
    });
    if (native) return nativePlanner(native.QueryPlanner, supergraph);
  }
  return (await import('./portable-planner.js')).portablePlanner(supergraph);
}
