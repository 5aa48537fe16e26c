import { describeErrors, publish as publishTo, readVersions, restore } from '#router/tooling';
import { printWarnings } from '../composing.js';
import { loadProject, loadProjectIfItLoads } from '../load-project.js';
import { type ProposalOptions, proposalOf } from '../proposal.js';
import { type Terminal, table } from '../terminal.js';

interface PublishFlags extends ProposalOptions {
  readonly restore?: number;
  readonly history?: boolean;
}

export default async function publish(options: PublishFlags, terminal: Terminal): Promise<void> {
  const needsNoConfig = options.published && (options.history || options.restore !== undefined);
  const project = await (needsNoConfig ? loadProjectIfItLoads(options, terminal) : loadProject(options));
  const folder = project.published;
  if (options.history) return printHistory(folder, terminal);

  const {
    composition,
    version,
    written,
    movedUsers = [],
  } = options.restore === undefined
    ? await publishTo(folder, await proposalOf(project, options, terminal), project.rolloutsFile)
    : await restore(folder, options.restore, options.names, project.rolloutsFile);
  printWarnings(composition, terminal);
  if (!version) throw new Error(`${describeErrors(composition)}\nNothing was published.`);
  for (const { message } of movedUsers) terminal.say(`Warning: ${message}`);
  terminal.print(
    written
      ? `Published version ${version.version}: ${version.summary}.`
      : `Nothing has changed since version ${version.version}.`,
  );
}

async function printHistory(folder: string, terminal: Terminal): Promise<void> {
  const versions = await readVersions(folder);
  if (versions.length === 0) return terminal.say(`Nothing is published in ${folder}.`);
  const rows = versions.map(({ version, publishedAt, summary }) => [String(version), publishedAt, summary]);
  terminal.print(table([['Version', 'Published', 'Change'], ...rows]));
}
