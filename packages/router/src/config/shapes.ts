import { z } from 'zod';

/** The configuration or the command line is wrong, as opposed to the schemas that they point at. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

export const httpUrl = z.url({
  protocol: /^https?$/,
  error: ({ input }) =>
    input === undefined ? 'is required' : 'must be a URL that starts with http:// or https://',
});

export const variables = z.record(z.string(), z.string());

const lookup = z.union([z.string(), z.strictObject({ field: z.string(), arguments: variables.optional() })]);

export const lookups = z.record(
  z.string(),
  z.union([lookup, z.array(lookup)], {
    error: "must be a root field's name, { field, arguments }, or a list of those",
  }),
);

export interface Problem {
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

/** Checks a value, and adds what is wrong with it to `problems` so that all can be reported at once. */
export function checked<Value>(
  shape: z.ZodType<Value>,
  value: unknown,
  at: readonly PropertyKey[],
  problems: Problem[],
): Value | undefined {
  const result = shape.safeParse(value, { error: describe });
  for (const issue of result.error?.issues ?? []) {
    const keys = issue.code === 'unrecognized_keys' ? issue.keys.map((key) => [key]) : [[]];
    problems.push(...keys.map((key) => ({ path: [...at, ...issue.path, ...key], message: issue.message })));
  }
  return result.data;
}

const describe: z.core.$ZodErrorMap = (issue) => {
  if (issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject) {
    return `is not an option here. The options are ${Object.keys(issue.inst.shape).join(', ')}`;
  }
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.input === undefined) return 'is required';
  const expected = { record: 'object', int: 'integer' }[issue.expected as string] ?? issue.expected;
  return `must be ${/^[aeiou]/.test(expected) ? 'an' : 'a'} ${expected}`;
};

export function sentence({ path, message }: Problem): string {
  return `${path.join('.') || 'the top level'} ${message}.`;
}
