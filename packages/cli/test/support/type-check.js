import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from './project.js';

export const tsconfig = (compilerOptions) => ({
  'tsconfig.json': {
    compilerOptions: {
      module: 'nodenext',
      target: 'es2022',
      types: ['node'],
      strict: true,
      noEmit: true,
      noUnusedLocals: true,
      noUncheckedIndexedAccess: true,
      skipLibCheck: true,
      ...compilerOptions,
    },
  },
});

/** Runs the compiler on the project in the current folder. */
export function typeCheck() {
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc], { encoding: 'utf8' });
  return { status, output: stdout + stderr };
}
