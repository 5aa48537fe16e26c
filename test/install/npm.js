import { execFile } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

export const root = join(import.meta.dirname, '../..');

/** The environment of a user's terminal, in which nothing leads back to this checkout. */
export function environment(extra = {}) {
  const { PATH, NODE_ENV, NODE_PATH, npm_config_local_prefix, ...rest } = process.env;
  const folders = PATH.split(delimiter).filter((folder) => !folder.startsWith(root));
  return { ...rest, PATH: folders.join(delimiter), ...extra };
}

/** Runs a program to its end, and rejects with its output if it fails. */
export async function run(cwd, [program, ...args], env) {
  const options = { cwd, env: environment(env), maxBuffer: 2 ** 26 };
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

export const npm = (cwd, ...args) => run(cwd, ['npm', ...args]);
