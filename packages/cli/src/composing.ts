import { type Composition, compose, type Project, type ProposedSchema, readPublished } from '#router/tooling';
import type { Terminal } from './terminal.js';

export function warnOfLostInputs({ lostInputs }: Pick<Composition, 'lostInputs'>, terminal: Terminal): void {
  for (const { message } of lostInputs) terminal.say(`Warning: ${message}`);
}

/** Composes. A module with no `url` gets the one it was published with, or else what `unknownUrl` gives. */
export async function composeProject(
  project: Project,
  schemas: readonly ProposedSchema[],
  unknownUrl: (name: string) => string,
): Promise<Composition> {
  const published = schemas.every(({ url }) => url) ? [] : await readPublished(project.published);
  const urlOf = (name: string) => published.find((one) => one.name === name)?.url ?? unknownUrl(name);
  return compose(schemas.map((schema) => ({ ...schema, url: schema.url ?? urlOf(schema.name) })));
}
