// npm run bench [-- suite...]. Tables go to stdout, progress and missed targets to stderr.
import { cpus, totalmem } from 'node:os';

const suites = [
  'peers',
  'routes',
  'rules',
  'writes',
  'dialects',
  'http',
  'gateways',
  'joins',
  'scale',
  'models',
];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : suites;
const unknown = chosen.find((name) => !suites.includes(name));
if (unknown) {
  console.error(`There is no suite "${unknown}". Choose from ${suites.join(', ')}.`);
  process.exit(2);
}

console.log(
  `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`,
);
for (const name of chosen) await (await import(`./suites/${name}.js`)).run();
