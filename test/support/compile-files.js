import { mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compile } from './compile.js';

const root = join(import.meta.dirname, '../..');

const compilerOptions = {
  target: 'ES2023',
  module: 'NodeNext',
  moduleDetection: 'force',
  types: ['node'],
  strict: true,
  checkJs: true,
  skipLibCheck: true,
  noEmit: true,
};

/** Compiles texts, by file name, as a project that has the built library and all our dependencies. */
export async function compileFiles(files) {
  const folder = await mkdtemp(join(tmpdir(), 'seqfed-compile-'));
  const project = join(folder, 'project');
  try {
    await mkdir(join(project, 'node_modules'), { recursive: true });
    await symlink(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
    await symlink(root, join(project, 'node_modules/sequelize-federation'), 'junction');
    await writeFile(join(project, 'package.json'), '{ "type": "module" }');
    await writeFile(
      join(project, 'tsconfig.json'),
      JSON.stringify({ compilerOptions, files: Object.keys(files) }),
    );
    for (const [name, text] of Object.entries(files)) await writeFile(join(project, name), text);
    return await compile(project);
  } finally {
    await rm(folder, { recursive: true });
  }
}
