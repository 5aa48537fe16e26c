import type { FieldNode } from 'graphql';
import type { Data, ResponseError } from '../result.js';

// A client's aliases travel under a prefix. Otherwise `id: title` would land on the `id` that the plan
// fetched as a key, and the next subgraph would be asked about an entity of the client's choosing.
const PREFIX = '_as_';

/** The key under which subgraphs return a field. */
export function fetchedKey({ alias, name }: FieldNode): string {
  return alias && alias.value !== name.value ? PREFIX + alias.value : name.value;
}

export function withClientPath(error: ResponseError): ResponseError {
  if (!error.path) return error;
  const path = error.path.map((key) =>
    typeof key === 'string' && key.startsWith(PREFIX) ? key.slice(PREFIX.length) : key,
  );
  return { ...error, path };
}

/** Plans use `$representations` themselves. */
export function fetchedVariable(name: string): string {
  return name === 'representations' ? PREFIX + name : name;
}

export function fetchedVariables(variables: Data): Data {
  if (!('representations' in variables)) return variables;
  return { ...variables, [fetchedVariable('representations')]: variables.representations };
}
