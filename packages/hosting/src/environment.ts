import { problemsOf, throwProblems } from './check-options.js';
import type { HostOptions } from './options.js';

// A reader returns text that it cannot parse unchanged, so that the check of the options reports it.
type VariableParser = (text: string) => unknown;

const flags = new Map(Object.entries({ true: true, 1: true, false: false, 0: false }));
const text: VariableParser = (value) => value;
const flag: VariableParser = (value) => flags.get(value.toLowerCase()) ?? value;
const number: VariableParser = (value) => (/^(\d+(\.\d+)?|Infinity)$/.test(value) ? Number(value) : value);
const list: VariableParser = (value) => value.split(',').map((item) => item.trim());

/** Later entries win. */
const variables: readonly (readonly [name: string, option: string, read: VariableParser])[] = [
  ['PORT', 'port', number],
  ['SEQFED_PORT', 'port', number],
  ['SEQFED_HOST', 'host', text],
  ['SEQFED_PATH', 'path', text],
  ['SEQFED_INTROSPECTION', 'introspection', flag],
  ['SEQFED_JWT_SECRET', 'jwt.secret', text],
  ['SEQFED_JWT_JWKS', 'jwt.jwks', text],
  ['SEQFED_JWT_ISSUER', 'jwt.issuer', list],
  ['SEQFED_JWT_AUDIENCE', 'jwt.audience', list],
  ['SEQFED_JWT_ALGORITHMS', 'jwt.algorithms', list],
  ['SEQFED_JWT_CLOCK_TOLERANCE_SECONDS', 'jwt.clockToleranceSeconds', number],
  ['SEQFED_JWT_REQUIRED', 'jwt.required', flag],
  ['SEQFED_SHARED_SECRET', 'sharedSecret', text],
  ['SEQFED_CORS_ORIGINS', 'cors.origins', (value) => (value === '*' ? value : list(value))],
  ['SEQFED_CORS_CREDENTIALS', 'cors.credentials', flag],
  ['SEQFED_CSRF_PREVENTION', 'csrfPrevention', flag],
  ['SEQFED_LIMIT_BODY_SIZE', 'limits.bodySize', number],
  ['SEQFED_LIMIT_TOKENS', 'limits.tokens', number],
  ['SEQFED_LIMIT_DEPTH', 'limits.depth', number],
  ['SEQFED_LIMIT_ALIASES', 'limits.aliases', number],
  ['SEQFED_LIMIT_ESTIMATED_ROWS', 'limits.estimatedRows', number],
  ['SEQFED_LIMIT_SUBSCRIPTIONS', 'limits.subscriptions', number],
  ['SEQFED_LIMIT_MEMORY', 'limits.memory', number],
  ['SEQFED_RATE_LIMIT_REQUESTS', 'rateLimit.requests', number],
  ['SEQFED_RATE_LIMIT_WINDOW_SECONDS', 'rateLimit.windowSeconds', number],
  ['SEQFED_RATE_LIMIT_REDIS', 'rateLimit.redis', text],
  ['SEQFED_TRUST_PROXY', 'trustProxy', number],
  ['SEQFED_LOG_LEVEL', 'log', text],
  ['SEQFED_METRICS', 'metrics', flag],
  ['SEQFED_METRICS_PORT', 'metrics.port', number],
  ['SEQFED_TRACING', 'tracing', flag],
  ['SEQFED_TRACING_URL', 'tracing.url', text],
  ['SEQFED_TRACING_SAMPLE_RATIO', 'tracing.sampleRatio', number],
  ['SEQFED_SHUTDOWN_DELAY', 'shutdown.delay', number],
  ['SEQFED_SHUTDOWN_TIMEOUT', 'shutdown.timeout', number],
];

const groupOf = (option: string) => option.replace(/\..*/, '');

function withValue<Options extends object>(options: Options, option: string, value: unknown): Options {
  const [name = option, key] = option.split('.');
  if (key === undefined) return { ...options, [name]: value };
  const group: unknown = Reflect.get(options, name);
  return { ...options, [name]: { ...(typeof group === 'object' ? group : {}), [key]: value } };
}

/**
 * Applies the `SEQFED_*` environment variables on top of the options. Throws one error that names every bad
 * variable.
 */
export function withEnvironment<Options extends HostOptions>(
  options: Options,
  environment: Readonly<Record<string, string | undefined>>,
): Options {
  let merged = options;
  const sources = new Map<string, string>();
  for (const [name, option, read] of variables) {
    const value = environment[name]?.trim();
    // An empty secret is more likely a failed look-up than a wish to let everyone in.
    if (value === undefined || (value === '' && !name.endsWith('_SECRET'))) continue;
    // `SEQFED_TRACING=false` has to work while the collector's URL is still set.
    const group = groupOf(option);
    if (sources.has(group) && Reflect.get(merged, group) === false) continue;
    merged = withValue(merged, option, read(value));
    sources.set(option, name);
  }
  const problems = problemsOf(merged).flatMap(({ path, message }) => {
    const related = (option: string) => `${path}.`.startsWith(`${option}.`) || option.startsWith(`${path}.`);
    const responsible = [...sources].filter(([option]) => related(option)).map(([, name]) => name);
    if (responsible.length > 0) return [{ path: responsible.join(', '), message }];
    // One variable of a group is set, and another that the group needs is not.
    const missing = variables.find(([, option]) => option === path)?.[0];
    const started = [...sources.keys()].some((option) => groupOf(option) === groupOf(path));
    return missing && started ? [{ path: missing, message }] : [];
  });
  throwProblems('The environment is not valid:', problems);
  return merged;
}
