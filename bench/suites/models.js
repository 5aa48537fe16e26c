import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { compose } from 'sequelize-federation/router';
import { median } from '../support/contender.js';
import { fixed, table, target } from '../support/report.js';

const root = fileURLToPath(new URL('../../', import.meta.url));
const folder = `${root}.data/many-models`;
const types = [
  ['STRING', 'string'],
  ['INTEGER', 'number'],
  ['DATE', 'Date'],
  ['BOOLEAN', 'boolean'],
  ['DECIMAL', 'string'],
  ['TEXT', 'string'],
];
const columns = Array.from({ length: 18 }, (_, index) => [`column${index}`, ...types[index % types.length]]);

/** With `id` and `parentId`, 20 columns. Each model has a parent, and most have children. */
const model = (n) => `
class Model${n} extends Model<InferAttributes<Model${n}>> { ${columns.map(([name, , type]) => `declare ${name}: ${type};`).join(' ')} }
Model${n}.init({ ${columns.map(([name, type]) => `${name}: DataTypes.${type}`).join(', ')} }, { sequelize, timestamps: false });
Model${n}.belongsTo(Model${n >> 1}, { as: 'parent', foreignKey: 'parentId' });
Model${n >> 1}.hasMany(Model${n}, { as: 'children${n}', foreignKey: 'parentId' });`;

const numbers = Array.from({ length: 200 }, (_, n) => n);
const program = `
import { writeFileSync } from 'node:fs';
import { DataTypes, type InferAttributes, Model, Sequelize } from 'sequelize';
import { createSubgraph, entity } from 'sequelize-federation';
const sequelize = new Sequelize({ dialect: 'postgres' });
${numbers.map(model).join('')}
const began = performance.now();
const entities = [${numbers.map((n) => `entity(Model${n}, { fields: { column0: { description: 'One.' } } })`).join(',\n')}];
const subgraph = createSubgraph({ name: 'many', entities });
const { sdl } = subgraph;
const { errors } = await subgraph.execute({ query: '{ __typename }' });
if (errors) throw errors[0];
console.log(JSON.stringify({ time: performance.now() - began, memory: process.resourceUsage().maxRSS / 1000 }));
writeFileSync('schema.graphql', sdl);`;

function seconds(work) {
  const began = performance.now();
  work();
  return `${fixed((performance.now() - began) / 1000)} s`;
}

export async function run() {
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/models.ts`, program);
  writeFileSync(
    `${folder}/tsconfig.json`,
    JSON.stringify({
      extends: `${root}tsconfig.base.json`,
      compilerOptions: { rootDir: '.' },
      files: ['models.ts'],
    }),
  );
  const typeCheck = seconds(() =>
    execFileSync(`${root}node_modules/.bin/tsc`, { cwd: folder, stdio: ['ignore', 2, 2] }),
  );
  const runs = [1, 2, 3, 4, 5].map(() =>
    JSON.parse(execFileSync(process.execPath, ['models.js'], { cwd: folder })),
  );
  const [time, memory] = ['time', 'memory'].map((name) => median(runs.map((each) => each[name])));
  const sdl = readFileSync(`${folder}/schema.graphql`, 'utf8');
  const composing = seconds(() => {
    const { errors } = compose([{ name: 'many', url: 'http://127.0.0.1:4001/graphql', sdl }]);
    if (errors?.length) throw new Error(String(errors));
  });
  rmSync(folder, { recursive: true });

  const row = table('200 models of 20 columns', [
    'Schema built',
    'Peak memory of the process',
    'SDL',
    'Composed',
    'Type-checked and compiled',
  ]);
  row([
    `${fixed(time / 1000, 2)} s`,
    `${fixed(memory, 0)} MB`,
    `${fixed(sdl.length / 1e6)} MB`,
    composing,
    typeCheck,
  ]);
  target(time < 2000 && memory < 300, '200 models in 2 s and 300 MB');
}
