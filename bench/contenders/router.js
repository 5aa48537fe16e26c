import { compose, startRouter } from 'sequelize-federation/router';

/** The router, in front of one subgraph. */
export async function start({ subgraphUrl: url }) {
  const body = JSON.stringify({ query: '{ _service { sdl } }' });
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  const { supergraph } = compose([{ name: 'books', url, sdl: (await response.json()).data._service.sdl }]);
  return { listen: async () => (await startRouter({ supergraph, port: 0, log: 'silent' })).url };
}
