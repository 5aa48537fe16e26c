import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';

const root = join(import.meta.dirname, '../../packages');
const read = (file) => readFileSync(join(root, file), 'utf8');

/** The packages that each may import. */
const packages = {
  subgraph: [],
  hosting: [],
  server: ['subgraph', 'hosting'],
  router: ['hosting'],
  cli: ['subgraph', 'hosting', 'server', 'router'],
};

/** The subgraph package's folders and top files, from the bottom up. None imports from a later line. */
const layers = [
  [
    'configuration-problem.ts',
    'defined.ts',
    'errors.ts',
    'fragment.ts',
    'get-or-create.ts',
    'limits.ts',
    'maybe-promise.ts',
    'map-results.ts',
    'narrow.ts',
    'observers.ts',
    'redis.ts',
    'timestamps.ts',
  ],
  ['model/sequelize'],
  ['model/options', 'observe-sequelize.ts'],
  ['model/descriptions'],
  ['model/describe', 'dialects/common'],
  ['dialects/postgres', 'dialects/mysql', 'dialects/sqlite'],
  ['dialects/registry.ts'],
  ['sql'],
  ['read/engine.ts'],
  ['read/access'],
  ['read/request'],
  ['read/fetching'],
  ['read/planning'],
  ['read/resolving'],
  ['write', 'cache', 'joins'],
  ['events'],
  ['change-tracker.ts', 'setting-warnings.ts'],
  ['schema'],
  [
    'create-subgraph.ts',
    'execute.ts',
    'index.ts',
    'inspect.ts',
    'subgraph-options.ts',
    'subgraph.ts',
    'tooling.ts',
  ],
];

/** The same for the router. Folders of one line do not import each other either. */
const routerLayers = [
  ['caller.ts', 'checked.ts', 'documents.ts', 'observation.ts', 'options.ts', 'result.ts', 'to-error.ts'],
  ['files', 'supergraph'],
  ['serving/selection'],
  ['serving/planning', 'serving/execution'],
  ['serving/joins'],
  ['serving/operation'],
  ['serving/subgraphs', 'serving/rollouts'],
  ['serving/runner'],
  ['serving/graph-page'],
  ['serving/http'],
  ['tooling/composition'],
  ['tooling/config'],
  ['tooling/publishing', 'tooling/verify-rollout.ts'],
  ['index.ts', 'tooling.ts'],
];

/** Static, dynamic and type-only imports, outside comments and the templates that generate code. */
function specifiersIn(source) {
  const statements = /^(?:import|export) (?:[\w\s{},*$]+ from )?'([^'$]+)';$/gm;
  const calls = /^(?!\s*(?:\*|\/\/)).*$/gm;
  const dynamic = source.match(calls).flatMap((line) => [...line.matchAll(/\bimport\('([^']+)'\)/g)]);
  return [...source.matchAll(statements), ...dynamic].map(([, specifier]) => specifier);
}

function resolve(from, specifier) {
  if (specifier.startsWith('.')) return posix.join(posix.dirname(from), specifier).replace(/\.js$/, '.ts');
  const [, name, entry = 'index'] = /^#(\w+)(?:\/(\w+))?$/.exec(specifier) ?? [];
  return name in packages ? `${name}/src/${entry}.ts` : undefined;
}

const files = readdirSync(root).flatMap((name) =>
  readdirSync(join(root, name, 'src'), { recursive: true })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => `${name}/src/${file.replaceAll('\\', '/')}`),
);
const imports = files.flatMap((from) =>
  specifiersIn(read(from)).map((specifier) => ({ from, specifier, to: resolve(from, specifier) })),
);
const inner = imports.filter(({ to }) => to);

const packageOf = (file) => file.split('/')[0];
const placeOf = (file) => /^subgraph\/src\/((?:model\/|dialects\/|read\/)?[^/]+)/.exec(file)?.[1];
const layerOf = (file) => layers.findIndex((layer) => layer.includes(placeOf(file)));
const described = (found) => found.map(({ from, specifier }) => `${from} imports ${specifier}`);

test('every import is read, and every file has its place', () => {
  expect(described(inner.filter(({ to }) => !files.includes(to)))).toEqual([]);
  expect(files.filter((file) => !(packageOf(file) in packages))).toEqual([]);
  expect(files.filter((file) => packageOf(file) === 'subgraph' && layerOf(file) < 0)).toEqual([]);
  expect(described(inner)).toContain('server/src/serve.ts imports ./open-service.js');
});

test('a package imports only those below it, and only by their entry points', () => {
  const across = inner.filter(({ from, to }) => packageOf(from) !== packageOf(to));
  const wrong = across.filter(
    ({ from, to, specifier }) => !packages[packageOf(from)].includes(packageOf(to)) || specifier[0] !== '#',
  );
  expect(described(wrong)).toEqual([]);
});

test('no layer of the subgraph package imports one above it', () => {
  const within = inner.filter(({ from }) => packageOf(from) === 'subgraph');
  expect(described(within.filter(({ from, to }) => layerOf(to) > layerOf(from)))).toEqual([]);
});

/** The lines of the subgraph's code, outside some folders, that match a pattern. */
const linesMatching = (pattern, outside) =>
  files
    .filter((file) => placeOf(file) && !outside.test(file))
    .flatMap((file) =>
      read(file)
        .replace(/\/\*[\s\S]*?\*\/|\/\/ .*/g, '')
        .split('\n')
        .map((line) => `${file}: ${line}`),
    )
    .filter((line) => pattern.test(line.slice(line.indexOf(': '))));

test("only the adapter uses Sequelize's private API", () => {
  const members = /\._(?!_|service|entities)[a-z]|\b(queryGenerator|runHooks|rawAttributes)\b/;
  const pattern = new RegExp(
    `${members.source}|\\b(internalsOf|privateModel|Private[A-Z]\\w+)\\b|sequelize/lib`,
  );
  expect(linesMatching(pattern, /model\/sequelize\//)).toEqual([]);
  expect(linesMatching(pattern, /^$/)).not.toEqual([]);
});

test('a dialect is named only in its own folder and the registry', () => {
  const pattern = /['"`/](postgres|mysql2?|mariadb|sqlite)['"`/]/;
  expect(linesMatching(pattern, /dialects\/(?!common)/)).toEqual([]);
  const own = inner.filter(({ to }) => /dialects\/(postgres|mysql|sqlite)\//.test(to));
  const wrong = own.filter(({ from, to }) => placeOf(from) !== placeOf(to) && !from.endsWith('/registry.ts'));
  expect(described(wrong)).toEqual([]);
  expect(own).not.toEqual([]);
});

test('no two types share a name unless they are the same thing', () => {
  // The two packages that declare each of these cannot import each other when they need it.
  const twins = ['AuthDirective', 'UsageError'];
  const names = files.flatMap((file) =>
    [...read(file).matchAll(/^(?:export )?(?:abstract )?(?:type|interface|class) (\w+)/gm)].map(
      ([, name]) => name,
    ),
  );
  expect(names.filter((name, index) => names.indexOf(name) !== index).sort()).toEqual(twins);
});

test('imports run one way between the folders of the router package', () => {
  const partOf = (file) => /^router\/src\/((?:serving\/|tooling\/)?[^/]+)/.exec(file)?.[1];
  const rank = (file) => routerLayers.findIndex((layer) => layer.includes(partOf(file)));
  expect(files.filter((file) => partOf(file) && rank(file) < 0)).toEqual([]);
  const across = inner.filter(({ from, to }) => partOf(from) && partOf(to) && partOf(from) !== partOf(to));
  const wrong = across.filter(({ from, to }) => rank(to) >= rank(from) && rank(to) > 0);
  expect(described(wrong)).toEqual([]);
});

test('no file imports itself through others, even for a type', () => {
  const cycles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    if (path.includes(file) || done.has(file)) return;
    for (const { from, to } of inner) if (from === file) visit(to, [...path, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
  expect(cycles).toEqual([]);
});

test('a package declares what it imports, and the root package declares all of it', () => {
  const declared = (folder) => {
    const { dependencies, peerDependencies } = JSON.parse(read(`${folder}/package.json`));
    return { ...dependencies, ...peerDependencies };
  };
  const outer = imports.filter(({ specifier }) => !/^[.#]/.test(specifier) && !isBuiltin(specifier));
  const undeclared = outer.filter(({ from, specifier }) => {
    const [name] = /^(@[^/]+\/)?[^/]+/.exec(specifier);
    return !(name in declared(packageOf(from)) && name in declared('..'));
  });
  expect(described(undeclared)).toEqual([]);
});
