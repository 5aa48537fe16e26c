import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/**
 * Runs the TypeScript compiler that is installed for a folder, on that folder's tsconfig.json.
 * Gives what it reports, which is empty when the project compiles.
 */
export function compile(folder, { compiler = 'typescript', flags = [] } = {}) {
  const manifest = createRequire(join(folder, 'tsconfig.json')).resolve(`${compiler}/package.json`);
  const args = [join(dirname(manifest), 'bin/tsc'), '--pretty', 'false', ...flags];
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd: folder }, (error, output) =>
      resolve(output || (error?.message ?? '')),
    );
  });
}
