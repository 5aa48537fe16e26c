import { getNamedType } from 'graphql';
import { allFields, selectedCoordinates } from '../graph/fields.js';
import { joinsOf, type Supergraph } from '../graph/supergraph.js';
import { compile } from './compile.js';
import { nativePlanner } from './native-planner.js';
import { Navigator } from './navigate.js';
import type { NodePlanner, Planner } from './plan.js';
import { portablePlanner } from './portable/portable-planner.js';

async function loadNative(supergraph: Supergraph, required: boolean): Promise<NodePlanner | undefined> {
  const native = await import('@graphql-hive/router-query-planner').catch((cause: unknown) => {
    if (!required) return undefined;
    const message = 'The native planner has no build for this platform. Leave the "planner" option out.';
    throw new Error(message, { cause });
  });
  return native && nativePlanner(native.QueryPlanner, supergraph);
}

/** The fields that return an `@interfaceObject`. Under them the native planner drops some members' fields. */
function interfaceObjectFields({ schema }: Supergraph): ReadonlySet<string> {
  const found = allFields(schema).filter(({ field }) =>
    joinsOf(getNamedType(field.type)).some(({ isInterfaceObject }) => isInterfaceObject),
  );
  return new Set(found.map(({ coordinate }) => coordinate));
}

/** The native planner where it has a build, unless one of the two is asked for. */
export async function choosePlanner(
  supergraph: Supergraph,
  choice: 'native' | 'portable' | undefined,
): Promise<Planner> {
  const navigator = new Navigator(supergraph.schema);
  const compiling =
    (planner: NodePlanner): Planner =>
    async (document, active) =>
      compile(await planner(document, active), navigator);
  const portable = compiling(portablePlanner(supergraph));
  const native = choice === 'portable' ? undefined : await loadNative(supergraph, choice === 'native');
  if (!native) return portable;
  const unsafe = interfaceObjectFields(supergraph);
  return (document, active) => {
    const fields = unsafe.size > 0 ? selectedCoordinates(supergraph.schema, document) : [];
    if (fields.some((field) => unsafe.has(field))) return portable(document, active);
    // It also gives up on some valid operations, such as a `@requires` that needs another.
    return compiling(native)(document, active).catch(() => portable(document, active));
  };
}
