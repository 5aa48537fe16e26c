import type { ExecutionResult } from 'graphql';

type ResultGenerator = AsyncGenerator<ExecutionResult, void, void>;

/** A subscription's results, changed. Not a generator, whose `return` would wait for the next event. */
export function mapResults(
  results: ResultGenerator,
  change: (result: ExecutionResult) => ExecutionResult,
): AsyncIterableIterator<ExecutionResult> {
  return {
    async next() {
      const step = await results.next();
      return step.done ? step : { done: false, value: change(step.value) };
    },
    return: () => results.return(),
    throw: (error) => results.throw(error),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
