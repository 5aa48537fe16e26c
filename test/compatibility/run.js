// Runs Apollo's subgraph compatibility suite on the built packages. It takes ports 4000 to 4003.
//   npm ci --prefix test/compatibility/suite --ignore-scripts && node test/compatibility/run.js
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { serve } from 'sequelize-federation';
import { compose, startRouter } from 'sequelize-federation/router';
import { createDatabase } from '../support/databases.js';
import { defineModels, fill } from './models.js';
import { productsSubgraph } from './products.js';

const TESTS = 23;
const modules = join(import.meta.dirname, 'suite/node_modules');
const suite = join(modules, '@apollo/federation-subgraph-compatibility-tests/dist');
const cleanups = [];

async function startSuiteSubgraph(name, port) {
  const folder = join(suite, 'subgraphs', name);
  const child = fork(join(folder, 'index.js'), {
    execArgv: ['--import', import.meta.resolve('./loopback.js')],
    // Nothing is inherited: with an APOLLO_KEY it would report its usage.
    env: { [`${name.toUpperCase()}_PORT`]: port },
  });
  const exited = once(child, 'exit');
  cleanups.push(() => child.kill() && exited);
  const [outcome] = await Promise.race([once(child, 'message'), exited]);
  if (outcome !== 'ready') throw new Error(`The ${name} subgraph did not start on port ${port}.`);
  return {
    name,
    url: `http://127.0.0.1:${port}/`,
    sdl: readFileSync(join(folder, `${name}.graphql`), 'utf8'),
  };
}

async function startProducts() {
  const { sequelize, drop } = await createDatabase('sqlite');
  cleanups.push(drop);
  const models = defineModels(sequelize);
  await sequelize.sync();
  await fill(models);
  const subgraph = productsSubgraph(models);
  const { url, stop } = await serve(subgraph, { port: 4001, path: '/' });
  cleanups.push(stop);
  return { name: subgraph.name, url, sdl: subgraph.sdl };
}

function runJest() {
  // Jest looks away from node_modules unless it is told otherwise.
  const config = {
    rootDir: join(suite, 'tests'),
    haste: { retainAllFiles: true },
    testPathIgnorePatterns: [],
    testRegex: '\\.test\\.js$',
    transform: {},
    testTimeout: 60_000,
  };
  const options = [
    '--config',
    JSON.stringify(config),
    '--runInBand',
    '--json',
    '--no-watchman',
    '--no-cache',
  ];
  const jest = spawn(process.execPath, [join(modules, 'jest/bin/jest.js'), ...options], {
    env: {},
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  return json(jest.stdout);
}

if (!existsSync(suite))
  throw new Error('Install the suite first: npm ci --prefix test/compatibility/suite --ignore-scripts');
try {
  const subgraphs = [
    await startProducts(),
    await startSuiteSubgraph('users', 4002),
    await startSuiteSubgraph('inventory', 4003),
  ];
  const { supergraph, errors } = compose(subgraphs);
  if (!supergraph) throw new Error(errors.map(({ message }) => message).join('\n'));
  const router = await startRouter({ supergraph, port: 4000, path: '/' });
  cleanups.push(router.stop);

  const { success, numPassedTests } = await runJest();
  console.log(`Apollo's subgraph compatibility suite: ${numPassedTests} of ${TESTS}`);
  if (!success || numPassedTests !== TESTS) process.exitCode = 1;
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
