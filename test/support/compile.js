import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/**
 * Compiles a folder by its tsconfig.json, with the TypeScript that is installed here or in another project.
 * Gives what the compiler reports, which is empty when all is well.
 */
export function compile(folder, installedIn = import.meta.dirname) {
  const manifest = createRequire(join(installedIn, 'package.json')).resolve('typescript/package.json');
  const args = [join(dirname(manifest), 'bin/tsc'), '--pretty', 'false'];
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd: folder }, (error, output) =>
      resolve(output || (error?.message ?? '')),
    );
  });
}
