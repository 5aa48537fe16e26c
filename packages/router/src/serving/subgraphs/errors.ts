import { GraphQLError } from 'graphql';
import { SECRET_REFUSED } from '#hosting';
import { type GraphQLResult, isData, propertiesOf, type ResponseError } from '../../result.js';

const INTERNAL = 'INTERNAL_SERVER_ERROR';

/** Error codes that mean a bad request rather than a failing subgraph. */
const CALLERS_FAULT = new Set<unknown>([
  'BAD_USER_INPUT',
  'NOT_FOUND',
  'CONFLICT',
  'UNAUTHENTICATED',
  'FORBIDDEN',
  'LIMIT_EXCEEDED',
]);

export function isServiceFailure({ errors }: GraphQLResult): boolean {
  // A statement that runs out of time has the code of a limit, but as a rule it is the database that is slow.
  const isFailure = ({ extensions }: ResponseError) =>
    !CALLERS_FAULT.has(extensions?.code) || extensions?.limit === 'statementTime';
  return errors?.some(isFailure) ?? false;
}

/** The message of a subgraph that rejects the router's shared secret, or a token that the router has `verified`. */
export function routerRejectionIn({ data, errors }: GraphQLResult, verified: boolean): string | undefined {
  const error = data === undefined ? errors?.[0] : undefined;
  if (!error || error.path) return undefined;
  const refusesToken = verified && error.extensions?.code === 'UNAUTHENTICATED';
  return refusesToken || error.message === SECRET_REFUSED ? error.message : undefined;
}

export function unavailable(subgraph: string, cause: string, details: boolean): ResponseError {
  return {
    message: `The subgraph "${subgraph}" is unavailable${details ? `: ${cause}` : ''}.`,
    extensions: { code: 'SUBGRAPH_UNAVAILABLE', subgraph },
  };
}

/** The same error, for a mutation that the subgraph may have committed. */
export function withUnknownOutcome({ message, extensions }: ResponseError): ResponseError {
  return {
    message: `${message} The mutation may have been applied.`,
    extensions: { ...extensions, outcome: 'unknown' },
  };
}

export const notGraphQL = (status: unknown) =>
  new Error(`it answered HTTP ${status} without a GraphQL response`);

/** The runtime's HTTP transport reports its own failures as GraphQL errors. This finds the cause of one. */
export function transportFailure({ data, errors }: GraphQLResult): Error | undefined {
  const error = data ? undefined : errors?.[0];
  if (!(error instanceof GraphQLError) || !isData(error.extensions.request)) return undefined;
  const { code, response } = error.extensions;
  if (code !== 'RESPONSE_VALIDATION_FAILED' || !isData(response)) return error.originalError ?? error;
  return notGraphQL(response.status);
}

/**
 * A subgraph's result with its errors fit for a client: each has a code and names the subgraph. Without
 * `details`, an unexpected error loses its message, in which an older service may have put SQL.
 */
export function sanitizeErrors(subgraph: string, result: GraphQLResult, details: boolean): GraphQLResult {
  if (result.errors === undefined) return result;
  const { errors, ...rest } = result;
  if (!Array.isArray(errors) || errors.length === 0) return rest;
  const clean = (error: unknown): ResponseError => {
    const { message = error, path, extensions } = propertiesOf(error);
    // The runtime would read `http` as a status and headers for the router's own response.
    const { stacktrace, exception, http: _, code = INTERNAL, ...others } = propertiesOf(extensions);
    const hidden = !details && code === INTERNAL;
    const outcome = others.outcome === 'unknown' && { outcome: 'unknown' };
    return {
      message: hidden ? 'Internal server error.' : String(message),
      ...(Array.isArray(path) && { path }),
      extensions: {
        ...(hidden ? outcome : others),
        ...(details && { stacktrace, exception }),
        code,
        subgraph,
      },
    };
  };
  return { ...rest, errors: errors.map(clean) };
}
