import { getNamedType, isInterfaceType } from 'graphql';
import { allFields, type SchemaField, selectedCoordinates } from '../graph/fields.js';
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

/**
 * The fields that the native planner can get wrong. Under an `@interfaceObject` it drops some members'
 * fields, and where members narrow an interface's field it writes selections that conflict.
 */
function unsafeFields({ schema }: Supergraph): ReadonlySet<string> {
  const wrappers = (type: unknown) => String(type).replace(/\w/g, '');
  const isUnsafe = ({ parent, field: { name, type } }: SchemaField) =>
    joinsOf(getNamedType(type)).some(({ isInterfaceObject }) => isInterfaceObject) ||
    (isInterfaceType(parent) &&
      schema
        .getPossibleTypes(parent)
        .some((member) => wrappers(member.getFields()[name]?.type) !== wrappers(type)));
  return new Set(
    allFields(schema)
      .filter(isUnsafe)
      .map(({ coordinate }) => coordinate),
  );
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
  const unsafe = unsafeFields(supergraph);
  return (document, active) => {
    const fields = unsafe.size > 0 ? selectedCoordinates(supergraph.schema, document) : [];
    if (fields.some((field) => unsafe.has(field))) return portable(document, active);
    // It also gives up on some valid operations, such as a `@requires` that needs another.
    return compiling(native)(document, active).catch(() => portable(document, active));
  };
}
