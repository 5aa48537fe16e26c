import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { onTestFinished } from 'vitest';
import { signedIn } from '../../packages/router/test/support/tokens.js';
import { dataOf, post } from '../support/graphql.js';

/**
 * Keeps clients asking one query, each time as another user, until `stop` or the end of the test.
 * Any answer but the one given before the load began is kept in `failures`.
 */
export async function startLoad(url, query, { clients = 4, pause = 20 } = {}) {
  const expected = { data: await dataOf(url, query) };
  const load = { answered: 0, failures: [] };
  let running = true;
  let user = 0;

  async function client() {
    while (running) {
      const headers = await signedIn(String(1000 + user++));
      const answer = await post(url, query, { headers }).catch(String);
      if (isDeepStrictEqual(answer, expected)) load.answered++;
      else load.failures.push(answer);
      await setTimeout(pause);
    }
  }

  const finished = Promise.all(Array.from({ length: clients }, client));
  load.stop = async () => {
    running = false;
    await finished;
  };
  onTestFinished(load.stop);
  return load;
}
