import { readRollouts, rollBack } from '#router';
import { checkLabel, type LabelOptions } from '../check-label.js';
import { UsageError } from '../errors.js';
import { loadProject } from '../load-project.js';
import type { Terminal } from '../terminal.js';

interface Options extends LabelOptions {
  readonly label?: string | undefined;
  readonly reason?: string;
}

export default async function rollback(options: Options, terminal: Terminal): Promise<void> {
  const project = await loadProject(options);
  const file = project.rolloutsFile;
  if (options.label !== undefined) await checkLabel(options.label, project, options, terminal);
  else if (Object.keys(await readRollouts(file)).length === 0) {
    // Success here would tell someone in the wrong folder that the traffic has moved.
    throw new UsageError(
      `${file} sets no label, so nothing was rolled back. Name a label, or the router's file with --file.`,
    );
  }
  const labels = await rollBack(file, options.label, options.reason);
  terminal.print(`Rolled back ${labels.join(', ')}: everyone is on the old side.`);
}
