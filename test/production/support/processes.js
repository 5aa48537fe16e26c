import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../../..', import.meta.url));

export const seqfed = 'packages/cli/dist/main.js';

/**
 * Runs Node in the repository's root with no environment but `env`. `url` resolves once the program has
 * printed where it serves GraphQL, and `stop` sends SIGTERM and gives the exit code.
 */
export function startNode(args, env) {
  const child = spawn(process.execPath, args, { cwd: root, env, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
  const exit = once(child, 'exit').then(([code, signal]) => code ?? signal);
  let output = '';
  const url = new Promise((resolve, reject) => {
    function read(chunk) {
      output = (output + chunk).slice(-100_000);
      const found = /(?:ready|Listening) at (http\S+)\n/.exec(output);
      if (found) resolve(found[1]);
    }
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('close', (code) => reject(new Error(`${args.join(' ')} ended with ${code}:\n${output}`)));
  });
  return {
    child,
    url,
    output: () => output,
    stop() {
      child.kill('SIGTERM');
      return exit;
    },
  };
}
