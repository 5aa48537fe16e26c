import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSchema, isExecutableDefinitionNode, parse, validate } from 'graphql';
import { createSubgraph, entity } from 'sequelize-federation';
import { expect, onTestFinished, test } from 'vitest';
import { exampleClientSchema } from '../support/client-schema.js';
import { Book, Product } from './models.ts';
import { blocksIn } from './pages.js';

const example = buildSchema(await exampleClientSchema());

const schemaOf = (options) => createSubgraph({ name: 'manual', ...options }).schema;

/** Runs the page's last TypeScript example before a block, which exports `subgraph`. */
async function subgraphAbove({ file, line }) {
  const { code } = blocksIn('ts').findLast((block) => block.file === file && block.line < line);
  const folder = await mkdtemp(join(tmpdir(), 'seqfed-manual-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const models = JSON.stringify(join(import.meta.dirname, 'models.ts'));
  await writeFile(join(folder, 'subgraph.ts'), code.replace("'./models.js'", models));
  return (await import(join(folder, 'subgraph.ts'))).subgraph.schema;
}

/** By what follows `# schema:` on a block's first line. A block without that line is for the example. */
const schemas = {
  'the example': () => example,
  'the subgraph above': subgraphAbove,
  'a model Product with a JSON attribute "details"': () => schemaOf({ entities: [entity(Product)] }),
  'a subgraph with errorsAsData': () =>
    schemaOf({ entities: [entity(Book, { mutations: true })], errorsAsData: true }),
};

test.each(blocksIn('graphql'))('the GraphQL at $file line $line is valid', async (block) => {
  const document = parse(block.code);
  // SDL on a page is an excerpt, so only its syntax can be checked.
  if (!document.definitions.some(isExecutableDefinitionNode)) return;
  const name = /^# schema: (.*)/.exec(block.code)?.[1] ?? 'the example';
  expect(Object.keys(schemas)).toContain(name);
  expect(validate(await schemas[name](block), document).map(({ message }) => message)).toEqual([]);
});
