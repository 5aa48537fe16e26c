import { print } from 'graphql';
import { type Difference, type Verification, verifyRollout } from '#router';
import { labelsOf, readOperations, readVariables, supergraphOf } from '#router/tooling';
import { composeProject } from '../composing.js';
import { findDeployed, type GraphOptions } from '../deployed.js';
import { UsageError } from '../errors.js';
import { loadProject, requireConfig } from '../load-project.js';
import { withSchemas } from '../subgraphs/gather.js';
import { counted, type Terminal, withProgress } from '../terminal.js';

interface VerifyFlags extends GraphOptions {
  readonly label: string;
  readonly operations: string;
  readonly local?: boolean;
  readonly header?: Readonly<Record<string, string>>;
  readonly showValues?: boolean;
  readonly json?: boolean;
}

export default async function verify(options: VerifyFlags, terminal: Terminal): Promise<boolean> {
  const { label, header: headers, showValues } = options;
  const project = await loadProject(options);
  const read = await readOperations(options.operations);
  if (read.problems.length > 0) throw new Error(read.problems.join('\n'));
  const operations = await Promise.all(
    read.operations.map(async (one) => ({
      name: one.name,
      query: print(one.document),
      variables: await readVariables(one),
    })),
  );

  const replay = (supergraph: string) => {
    const labels = labelsOf(supergraph).map((one) => one.label);
    if (!labels.includes(label))
      throw new UsageError(`No @override has the label "${label}". Labels: ${labels.join(', ') || 'none'}.`);
    const work = verifyRollout({ ...project.router, supergraph, label, operations, headers, showValues });
    return withProgress(terminal, `Replaying ${counted(operations.length, 'operation')} on both sides`, work);
  };
  const deployed = options.local ? undefined : await findDeployed(project, options);
  if (!deployed) requireConfig(options);
  const verification = await (deployed
    ? replay(deployed.supergraph)
    : withSchemas(project, 'query', terminal, async (schemas) =>
        replay(supergraphOf(await composeProject(project, schemas, () => ''))),
      ));

  terminal.print(options.json ? JSON.stringify(verification, null, 2) : describe(verification));
  return verification.ok;
}

function describe({ ok, operations }: Verification): string {
  const lines = operations.flatMap(({ name, outcome, reason, differences }) => [
    `${outcome.padEnd(9)}  ${name}${reason ? `: ${reason}` : ''}`,
    ...differences.map((difference) => `${' '.repeat(13)}${describeDifference(difference)}`),
  ]);
  const counts = ['same', 'different', 'failed', 'skipped'].map(
    (outcome) => `${operations.filter((one) => one.outcome === outcome).length} ${outcome}`,
  );
  const idle = operations.every(({ outcome }) => outcome === 'skipped')
    ? ' No query uses the label, so nothing was compared.'
    : '';
  return `${lines.join('\n')}\n\n${ok ? 'Passed' : 'Failed'}: ${counts.join(', ')}.${idle}`;
}

function describeDifference(difference: Difference): string {
  const values =
    'old' in difference
      ? `: old ${JSON.stringify(difference.old)}, new ${JSON.stringify(difference.new)}`
      : '';
  return `${difference.field} differs in ${difference.kind} at ${difference.path.join('.')}${values}`;
}
