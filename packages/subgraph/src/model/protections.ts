import type { Column, Table } from './description.js';
import type { DirectiveOptions } from './options.js';

type AnyOf = readonly (readonly string[])[];

/** The directives that say who may read something. */
export type Protections = Pick<DirectiveOptions, 'authenticated' | 'requiresScopes' | 'policy'>;

/** The lists that hold exactly when one of each side's does. */
function both(left: AnyOf | undefined, right: AnyOf | undefined): AnyOf | undefined {
  if (!left || !right) return left ?? right;
  return left.flatMap((first) => right.map((second) => [...new Set([...first, ...second])]));
}

export const protectionsOn = (table: Table | undefined, columns: readonly Column[]): Protections[] =>
  columns.flatMap(({ attribute }) => table?.options.fields?.[attribute] ?? []);

/** Following a column reveals it, so a field that does takes on its directives. */
export function withProtections<Options extends Protections>(
  options: Options,
  inherited: readonly Protections[],
): Options {
  let combined = options;
  for (const { authenticated, requiresScopes, policy } of inherited) {
    combined = {
      ...combined,
      authenticated: combined.authenticated || authenticated,
      requiresScopes: both(combined.requiresScopes, requiresScopes),
      policy: both(combined.policy, policy),
    };
  }
  return combined;
}
