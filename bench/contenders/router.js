import { compose, startRouter } from 'sequelize-federation/router';
import { dataOf } from '../../test/support/graphql.js';

/** Composes some running subgraphs, given their URLs by their names. */
export async function supergraphOf(subgraphs) {
  const schemas = Object.entries(subgraphs).map(async ([name, url]) => {
    const { _service } = await dataOf(url, '{ _service { sdl } }');
    return { name, url, sdl: _service.sdl };
  });
  return compose(await Promise.all(schemas)).supergraph;
}

/** The router, for a supergraph or in front of some subgraphs. Any plugin takes it through Hive's runtime. */
export async function start({ subgraphs, supergraph, withPlugin }) {
  const options = {
    supergraph: supergraph ?? (await supergraphOf(subgraphs)),
    plugins: withPlugin && (() => [{}]),
  };
  return { listen: async () => (await startRouter({ ...options, port: 0, log: 'silent' })).url };
}
