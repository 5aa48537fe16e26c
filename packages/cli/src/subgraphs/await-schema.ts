import { setTimeout as sleep } from 'node:timers/promises';
import type { RouterOptions } from '#router';
import { fetchSchema, type ServerSource, type SubgraphSchema, UnreachableError } from '#router/tooling';
import { type CommandProcess, isListening } from './command-process.js';

export interface Patience {
  /** Milliseconds to keep asking a server that does not answer. */
  readonly timeout: number;
  /** What should bring the server up. There is no point in waiting once it has ended. */
  readonly command?: CommandProcess | undefined;
  readonly signal?: AbortSignal;
}

/** Gets the schema of a server that may still be starting. */
export async function awaitSchema(
  source: ServerSource,
  router: RouterOptions,
  { timeout, command, signal }: Patience,
): Promise<SubgraphSchema> {
  const deadline = Date.now() + timeout;
  let ending: string | undefined;
  void command?.ended.then((how) => {
    ending = how;
  });
  for (let pause = 50; ; pause = Math.min(pause * 1.2, 1000)) {
    try {
      if (command && !(await isListening(source.url)))
        throw new UnreachableError(`${source.url} does not answer.`);
      return await fetchSchema(source, router);
    } catch (error) {
      if (!(error instanceof UnreachableError)) throw error;
      if (ending) throw new Error(`"${source.command?.line}" ${ending} before ${source.url} answered.`);
      if (Date.now() >= deadline) throw new Error(`${error.message} Start it, or correct its URL.`);
    }
    await sleep(pause, undefined, { signal });
  }
}
