import { extractLinkImplementations } from '@theguild/federation-composition';
import { getNamedType } from 'graphql';
import { gatherByField } from './fields.js';
import { type Directed, type Supergraph, usesOf } from './supergraph.js';

/** One use of an access directive. `anyOf` lists alternatives, each of which needs all its names. */
export type Protection =
  | { readonly directive: 'authenticated' }
  | { readonly directive: 'requiresScopes' | 'policy'; readonly anyOf: readonly (readonly string[])[] };

const SPECS = 'https://specs.apollo.dev/';
const HONOURED = ['join', 'inaccessible', 'authenticated', 'requiresScopes', 'policy'];

/** The linked features that a router must honour or refuse, and that this one does not know. */
export function unknownFeatures({ schema }: Supergraph): string[] {
  return [schema.astNode, ...schema.extensionASTNodes]
    .flatMap((node) => usesOf<{ url: string; for?: string }>(node, 'link'))
    .filter((link) => link.for && !HONOURED.some((name) => link.url.startsWith(`${SPECS}${name}/`)))
    .map(({ url }) => url);
}

/**
 * What a caller must satisfy to select each field: the directives on the field, on its parent and on its
 * type, and the same for every field that implements it or feeds it through `@requires`.
 */
export function protectionsByField({
  document,
  schema,
}: Supergraph): ReadonlyMap<string, readonly Protection[]> {
  const { resolveImportName } = extractLinkImplementations(document);
  const [authenticated = '', requiresScopes = '', policy = ''] = [
    'authenticated',
    'requiresScopes',
    'policy',
  ].map((name) => resolveImportName(`${SPECS}${name}`, `@${name}`));
  const on = (node: Directed): Protection[] => [
    ...usesOf(node, authenticated).map(() => ({ directive: 'authenticated' as const })),
    ...usesOf<{ scopes: unknown }>(node, requiresScopes).map(({ scopes }) => ({
      directive: 'requiresScopes' as const,
      anyOf: listOfLists(scopes),
    })),
    ...usesOf<{ policies: unknown }>(node, policy).map(({ policies }) => ({
      directive: 'policy' as const,
      anyOf: listOfLists(policies),
    })),
  ];
  return gatherByField(schema, ({ parent, field }) => {
    // Not an interface's own: composition copies onto it the directives of all its implementations.
    const types = [parent, getNamedType(field.type)];
    return [field.astNode, ...types.flatMap((type) => [type.astNode, ...type.extensionASTNodes])].flatMap(on);
  });
}

/** GraphQL lets a single value stand for a list of one, at either level. */
function listOfLists(value: unknown): string[][] {
  return [value].flat().map((names) => [names].flat().map(String));
}
