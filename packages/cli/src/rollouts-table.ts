import type { Rollout } from '#router';
import { table } from './terminal.js';

export function rolloutsTable(rollouts: Readonly<Record<string, Rollout>>): string {
  const entries = Object.entries(rollouts);
  const rows = entries.map(([label, { percent, shadow, allow, guard }]) => [
    label,
    `${percent}%`,
    shadow ? `${shadow}%` : 'off',
    guard
      ? `over ${Number((guard.errorRate * 100).toPrecision(12))}% of ${guard.minRequests}+ in ${guard.windowSeconds} s`
      : 'off',
    allow.length > 5 ? `${allow.length} users` : allow.join(', ') || 'nobody',
  ]);
  const notes = entries.flatMap(([label, { rolledBack }]) =>
    rolledBack ? `${label} was rolled back at ${rolledBack.at}: ${rolledBack.reason}` : [],
  );
  return [table([['Label', 'New side', 'Shadow', 'Guard', 'Always new'], ...rows]), ...notes].join('\n');
}
