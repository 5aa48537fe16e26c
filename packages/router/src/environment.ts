import { withEnvironment as withHostEnvironment } from '#hosting';
import type { RouterOptions } from './options.js';

/** Lays the `SEQFED_*` variables over the router's options. Throws when one cannot be read. */
export function withEnvironment<Options extends RouterOptions>(
  options: Options,
  environment: Readonly<Record<string, string | undefined>>,
): Options {
  const read = (name: string) => environment[name]?.trim() || undefined;
  const timeout = read('SEQFED_SUBGRAPH_TIMEOUT');
  if (timeout && !/^[1-9]\d*$/.test(timeout)) {
    throw new Error(
      'The environment is not valid:\n  SEQFED_SUBGRAPH_TIMEOUT: expected milliseconds, above 0',
    );
  }
  const forwarded = read('SEQFED_FORWARD_HEADERS');
  const file = read('SEQFED_ROLLOUTS_FILE');
  const userHeader = read('SEQFED_ROLLOUTS_USER_HEADER');
  return {
    ...withHostEnvironment(options, environment),
    subgraphs: {
      ...options.subgraphs,
      ...(timeout && { timeout: Number(timeout) }),
      ...(forwarded && { forwardHeaders: forwarded.split(',').map((name) => name.trim()) }),
    },
    rollouts: { ...options.rollouts, ...(file && { file }), ...(userHeader && { userHeader }) },
  };
}
