import { type RolloutChange, setRollout as setInFile } from '#router';
import { checkLabel, type LabelOptions } from '../check-label.js';
import { UsageError } from '../errors.js';
import { loadProject } from '../load-project.js';
import { rolloutsTable } from '../rollouts-table.js';
import type { Terminal } from '../terminal.js';

interface RolloutFlags extends LabelOptions, Omit<RolloutChange, 'guard'> {
  readonly label: string;
  readonly guard?: number | false;
  readonly guardRequests?: number;
  readonly guardWindow?: number;
}

export default async function setRollout(options: RolloutFlags, terminal: Terminal): Promise<void> {
  const { label, percent, shadow, allow } = options;
  const guard = guardOf(options);
  const project = await loadProject(options);
  await checkLabel(label, project, options, terminal);
  const rollout = await setInFile(project.rolloutsFile, label, { percent, shadow, allow, guard });
  terminal.print(rolloutsTable({ [label]: rollout }));
}

function guardOf({ guard, guardRequests, guardWindow }: RolloutFlags): RolloutChange['guard'] {
  if (typeof guard !== 'number') {
    if (guardRequests || guardWindow)
      throw new UsageError('--guard-requests and --guard-window need --guard.');
    return guard === false ? null : undefined;
  }
  if (guard === 100) throw new UsageError('--guard must be below 100, or it could never trip.');
  return {
    errorRate: guard / 100,
    ...(guardRequests && { minRequests: guardRequests }),
    ...(guardWindow && { windowSeconds: guardWindow }),
  };
}
