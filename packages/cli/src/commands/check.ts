import { existsSync } from 'node:fs';
import { type CheckReport, check as checkAgainst } from '#router/tooling';
import { exitCodeOf, messageOf, UsageError } from '../errors.js';
import { loadProject } from '../load-project.js';
import { type ProposalOptions, proposalOf } from '../proposal.js';
import { counted, type Terminal } from '../terminal.js';

interface CheckFlags extends ProposalOptions {
  readonly operations?: string;
  readonly allowBreaking?: boolean;
  readonly json?: boolean;
}

export default async function check(options: CheckFlags, terminal: Terminal): Promise<boolean> {
  const project = await loadProject(options);
  // With nothing to compare with, every change would pass.
  if (options.published && !existsSync(project.published))
    throw new UsageError(
      `${options.published}: no such folder. Publish to it first, or correct --published.`,
    );
  const report = await proposalOf(project, options, terminal)
    .then((proposal) =>
      checkAgainst(project.published, proposal, { ...options, rolloutsFile: project.rolloutsFile }),
    )
    .catch((error: unknown): CheckReport => {
      if (exitCodeOf(error) === 2) throw error;
      // A script that asked for a report gets one, whatever stood in the way.
      const errors = [{ code: 'UNREADABLE', message: messageOf(error) }];
      return { ok: false, errors, lostInputs: [], compared: false, changes: [], operations: [] };
    });
  terminal.print(options.json ? JSON.stringify(report, null, 2) : describe(report, project.published));
  return report.ok;
}

function describe(
  { ok, errors, lostInputs, warnings = [], movedUsers = [], compared, changes, operations }: CheckReport,
  folder: string,
): string {
  const at = (level: string) =>
    changes.filter((change) => change.level === level).map(({ message }) => message);
  const affected = operations.filter(({ status }) => status !== 'ok');
  const sections = {
    Errors: errors.map(({ code, message }) => `${message} (${code})`),
    'Breaking changes': at('breaking'),
    'Dangerous changes': at('dangerous'),
    'Safe changes': at('safe'),
    'Rover and GraphOS would refuse': warnings.map(({ code, message }) => `${message} (${code})`),
    'Lost input fields': lostInputs.map(({ message }) => message),
    Operations: affected.map(
      ({ file, line, name, status, reasons }) =>
        `${file}:${line}: ${name} is ${status}. ${reasons.join(' ')}`,
    ),
  };
  const findings = [
    errors.length > 0 && counted(errors.length, 'error'),
    compared && `${counted(changes.length, 'change')}, ${at('breaking').length} breaking`,
    !compared &&
      errors.length === 0 &&
      `the subgraphs compose, and nothing is published in ${folder} to compare with`,
    operations.length > 0 && `${affected.length} of ${counted(operations.length, 'operation')} affected`,
  ];
  return [
    ...Object.entries(sections)
      .filter(([, lines]) => lines.length > 0)
      .map(([title, lines]) =>
        [`${title}:`, ...lines.map((line) => `  - ${line.replaceAll('\n', '\n    ')}`)].join('\n'),
      ),
    ...movedUsers.map(({ message }) => `Warning: ${message}`),
    `${ok ? 'Passed' : 'Failed'}: ${findings.filter(Boolean).join('; ')}.`,
  ].join('\n\n');
}
