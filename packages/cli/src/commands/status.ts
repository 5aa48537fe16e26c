import { existsSync } from 'node:fs';
import { readRollouts } from '#router';
import { loadProject, type ProjectOptions } from '../load-project.js';
import { rolloutsTable } from '../rollouts-table.js';
import type { Terminal } from '../terminal.js';

export default async function status(
  options: ProjectOptions & { readonly json?: boolean },
  terminal: Terminal,
): Promise<void> {
  const { rolloutsFile } = await loadProject(options);
  const labels = await readRollouts(rolloutsFile);
  if (options.json) terminal.print(JSON.stringify({ labels }, null, 2));
  else if (Object.keys(labels).length > 0) terminal.print(rolloutsTable(labels));
  else if (existsSync(rolloutsFile))
    terminal.print(`${rolloutsFile} sets no label, so every named label is on its old side.`);
  else {
    terminal.print(
      `${rolloutsFile} does not exist, so every named label is on its old side, except on a router that read it before it went.`,
    );
  }
}
