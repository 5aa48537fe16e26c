import { basename, resolve } from 'node:path';
import { ModuleProcess } from '../subgraphs/module-process.js';
import { type Terminal, withProgress } from '../terminal.js';

export default async function schema(
  { module }: { readonly module: string },
  terminal: Terminal,
): Promise<void> {
  const child = new ModuleProcess({ name: basename(module), module: resolve(module) }, terminal);
  try {
    terminal.print((await withProgress(terminal, `Loading ${module}`, child.sdl)).trimEnd());
  } finally {
    await child.stop();
  }
}
