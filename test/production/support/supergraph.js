import { compose } from 'sequelize-federation/router';

/** The supergraph of `[subgraph, url]` pairs. */
export function supergraphOf(pairs) {
  const { supergraph, errors } = compose(pairs.map(([{ name, sdl }, url]) => ({ name, sdl, url })));
  if (!supergraph) throw new Error(JSON.stringify(errors));
  return supergraph;
}
