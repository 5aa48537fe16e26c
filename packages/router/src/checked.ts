import type { z } from 'zod';

/** A value as its schema reads it. Throws one error that names every problem. */
export function checked<Value>(schema: z.ZodType<Value>, value: unknown, subject: string): Value {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const problems = error.issues.map(({ path, message }) =>
    path.length ? `${path.join('.')}: ${message}` : message,
  );
  throw new Error(`${subject}: ${problems.join('; ')}.`);
}
