import { existsSync } from 'node:fs';
import { readRollouts, rollBack } from '#router';
import { labelsOf } from '#router/tooling';
import { checkLabel, type LabelOptions } from '../check-label.js';
import { findDeployed } from '../deployed.js';
import { UsageError } from '../errors.js';
import { findConfig, loadProject, loadProjectIfItLoads } from '../load-project.js';
import type { Terminal } from '../terminal.js';

interface RollbackFlags extends LabelOptions {
  readonly label?: string | undefined;
  readonly reason?: string;
}

export default async function rollback(options: RollbackFlags, terminal: Terminal): Promise<void> {
  const named = Boolean(options.file);
  const project = await (named ? loadProjectIfItLoads(options, terminal) : loadProject(options));
  const file = project.rolloutsFile;
  // Success would tell someone in the wrong folder, or with a misspelt path, that the traffic has moved.
  if (options.label !== undefined) {
    if ((named || !findConfig(options)) && !existsSync(file) && !options.force) {
      throw new UsageError(
        `${file} does not exist, so nothing was rolled back. Name the router's file with --file, or add --force to make this one.`,
      );
    }
    await checkLabel(options.label, project, options, terminal);
  } else if (Object.keys(await readRollouts(file)).length === 0) {
    throw new UsageError(
      `${file} sets no label, so nothing was rolled back. Name a label, or the router's file with --file.`,
    );
  }
  const labels = await rollBack(file, options.label, options.reason);
  terminal.print(`Rolled back ${labels.join(', ')}: everyone is on the old side.`);

  // The schemas are read after the rollback, so that they cannot delay or prevent it.
  const deployed = await findDeployed(project, options).catch(() => undefined);
  if (!deployed) return;
  const live = labelsOf(deployed.supergraph).map(({ label }) => label);
  for (const label of labels.filter((one) => !live.includes(one))) {
    terminal.say(
      `Warning: ${deployed.from} has no label "${label}", so a router that serves it has no old side to go back to. ` +
        'If the migration was completed, restore an earlier version with "seqfed publish --restore".',
    );
  }
}
