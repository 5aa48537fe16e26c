import { type Auth, compose, defineConfig, startRouter } from 'sequelize-federation/router';
import { exactly } from './models.js';

export default defineConfig({
  subgraphs: { catalog: { module: './catalog.ts' }, legacy: { command: 'node legacy.js', url: '' } },
  router: { rollouts: { flag: (_label, { auth }) => exactly<Auth | undefined>()(auth) } },
});
// @ts-expect-error: a command needs its URL
defineConfig({ subgraphs: { legacy: { command: 'node legacy.js' } } });
// @ts-expect-error: no such option
defineConfig({ subgraphs: {}, router: { prot: 4000 } });

const { supergraph } = compose([]);
// @ts-expect-error: composition may have failed
await startRouter({ supergraph });
if (supergraph) exactly<string>()((await startRouter({ supergraph })).url);
