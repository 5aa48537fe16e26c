import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { compile } from '../support/compile.js';
import { npm, root, run } from './npm.js';
import { copiesIn, expectAnswersUnderDev, loadedBy, oneOfEach, useProject, writeApp } from './project.js';

const project = useProject(inject('tarballs').root, 'typescript@5.9', '@types/node@20');

test.each(['typescript', 'commonjs'])('two services in %s answer through seqfed dev', async (app) => {
  await writeApp(project, app);
  await expectAnswersUnderDev(project);
});

test('two services that seqfed init wraps answer through seqfed dev', async () => {
  await npm(project, 'pkg', 'set', 'type=commonjs');
  cpSync(join(import.meta.dirname, 'apps/unwrapped'), project, { recursive: true });
  await run(project, [process.execPath, 'seed.js']);
  const config = join(project, 'seqfed.config.js');
  onTestFinished(() => rmSync(config, { force: true }));

  const init = (models) => npm(project, 'exec', '--no', '--', 'seqfed', 'init', '--models', models);
  await init('catalog/models.js');
  const [line] = /reviews: \{.*/.exec(await init('reviews/models.js'));
  writeFileSync(config, readFileSync(config, 'utf8').replace('subgraphs: {', `subgraphs: { ${line}`));
  await expectAnswersUnderDev(project);
});

test('require and import give one copy of the library, and serving a subgraph loads no router', async () => {
  await writeApp(project, 'commonjs');
  const scripts = await loadedBy(
    project,
    `const required = require('sequelize-federation');
    import('sequelize-federation').then(async (imported) => {
      require('node:assert').equal(imported.entity, required.entity);
      const { stop } = await imported.serve(require('./catalog.js').subgraph, { port: 0 });
      await stop();
    });`,
  );
  expect(copiesIn(scripts)).toEqual(oneOfEach);
  const isRouter = (url) => /\/packages\/router\/|@graphql-hive|@graphql-mesh|@theguild/.test(url);
  expect(scripts.filter(isRouter)).toEqual([]);
  expect((await loadedBy(project, "require('sequelize-federation/router')")).some(isRouter)).toBe(true);
});

test.each([
  ['5.9', project],
  ['7', root],
])('the installed types hold under TypeScript %s', async (version, compiler) => {
  expect(await npm(compiler, 'exec', '--no', '--', 'tsc', '--version')).toContain(`Version ${version}.`);
  await npm(project, 'pkg', 'set', 'type=module');
  const folder = join(project, 'types');
  cpSync(join(root, 'test/types'), folder, { recursive: true });
  cpSync(join(import.meta.dirname, 'apps/typescript'), join(folder, 'app'), { recursive: true });
  expect(await compile(folder, compiler)).toBe('');
});

test('the types hold in a project whose tsconfig.json says `module: commonjs`', async () => {
  const folder = join(project, 'node10');
  cpSync(join(root, 'test/types/commonjs.cts'), join(folder, 'app.ts'));
  const compilerOptions = {
    module: 'commonjs',
    target: 'ES2022',
    strict: true,
    esModuleInterop: true,
    noEmit: true,
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  expect(await compile(folder, project)).toBe('');
});
