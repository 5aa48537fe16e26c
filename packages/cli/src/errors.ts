/** Wrong usage, which exits with 2. The router's tooling has an error of the same name, and is loaded late. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));

export const exitCodeOf = (error: unknown) => (error instanceof Error && error.name === 'UsageError' ? 2 : 1);

/** Runs a check of what the user passed, so that its failure counts as wrong usage. */
export function asUsage<Value>(check: () => Value): Value {
  try {
    return check();
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}
