import { readFile } from 'node:fs/promises';
import { compose } from 'sequelize-federation/router';

/** The SDL that the example's clients see. Nothing is started, and no database is opened. */
export async function exampleClientSchema() {
  const legacy = new URL('../../services/accounts-legacy/schema.graphql', import.meta.url);
  const subgraphs = [{ name: 'accounts-legacy', sdl: await readFile(legacy, 'utf8') }];
  for (const name of ['catalog', 'reviews', 'accounts']) {
    subgraphs.push((await import(`../../services/${name}/subgraph.ts`)).subgraph);
  }
  const { clientSchema, errors } = compose(
    subgraphs.map(({ name, sdl }) => ({ name, sdl, url: `http://127.0.0.1/${name}` })),
  );
  if (!clientSchema) throw new Error(errors.map(({ message }) => message).join('\n'));
  return clientSchema;
}
