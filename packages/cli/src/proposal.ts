import { type Project, type Proposal, readPublished, readText } from '#router/tooling';
import { UsageError } from './errors.js';
import { type ProjectOptions, requireConfig } from './load-project.js';
import { withSchemas } from './subgraphs/gather.js';
import type { Terminal } from './terminal.js';

export interface ProposalOptions extends ProjectOptions {
  readonly names: readonly string[];
  readonly schema?: string | undefined;
  readonly url?: string | undefined;
  readonly remove?: boolean | undefined;
}

/** The change to the published graph that the arguments of `check` or `publish` describe. */
export async function proposalOf(
  project: Project,
  options: ProposalOptions,
  terminal: Terminal,
): Promise<Proposal> {
  const { names, schema: file, url } = options;
  const configured = (name: string) => project.subgraphs.find((source) => source.name === name);
  if (options.remove) {
    if (names.length === 0) throw new UsageError('Name the subgraphs to remove.');
    return { remove: names };
  }
  const [name] = names;
  if ((file ?? url) !== undefined && names.length !== 1) {
    throw new UsageError(`Name the one subgraph that ${file === undefined ? '--url' : '--schema'} is for.`);
  }
  if (file !== undefined && name !== undefined) {
    const source = configured(name);
    // A plain server's lookups are not in its schema file, and must not be lost with it.
    const published = source ? [] : await readPublished(project.published).catch(() => []);
    const { lookups } =
      (source?.kind === 'server' ? source : published.find((one) => one.name === name)) ?? {};
    return { put: [{ name, file, sdl: await readText(file), url: url ?? source?.url, lookups }] };
  }

  requireConfig(options);
  const known = project.subgraphs.map((source) => source.name).join(', ');
  const unknown = names.find((one) => !configured(one));
  if (unknown !== undefined)
    throw new UsageError(`The configuration has no subgraph "${unknown}". It has: ${known}.`);
  const subgraphs = project.subgraphs.filter((source) => names.length === 0 || names.includes(source.name));
  return withSchemas({ ...project, subgraphs }, 'read', terminal, (schemas) => ({
    put: schemas.map((one) => ({ ...one, url: url ?? one.url })),
  }));
}
