// In a file of its own, because the loader stays in the process that it is registered in.
import { expect, test } from 'vitest';
import { enterProject, seqfed } from './support/project.js';
import { CATALOG } from './support/schemas.js';

test('TypeScript in a CommonJS package has __dirname and import.meta, and is read afresh each time', async () => {
  enterProject({
    'package.json': {},
    'catalog.graphql': CATALOG,
    'where.ts': "export const schema: string = require('node:path').join(__dirname, 'catalog.graphql');",
    'seqfed.config.ts': `import { schema } from './where.js';
      const count = (globalThis.loads = (globalThis.loads ?? 0) + 1);
      const url = 'http://127.0.0.1:4001/' + count + import.meta.url.split('/').at(-1);
      export default { subgraphs: { catalog: { url, schema } } };`,
  });
  expect((await seqfed('compose')).stdout).toContain('4001/1seqfed.config.ts');
  expect((await seqfed('compose')).stdout).toContain('4001/2seqfed.config.ts');
});
