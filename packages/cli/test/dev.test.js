import { expect, test } from 'vitest';
import { serveSubgraphs } from '../../router/test/support/graph.js';
import {
  ask,
  commandAt,
  config,
  enterProject,
  eventually,
  freePort,
  holdPort,
  isRunning,
  legacyServer,
  seqfed,
  start,
  startProcess,
  subgraphModule,
  write,
} from './support/project.js';

const dataOf = (url, query) =>
  eventually(() =>
    ask(url, query).then(
      ({ data }) => data,
      () => undefined,
    ),
  );
const says = (dev, text) => eventually(() => dev.stderr).toMatch(text);

test('reloads a module, and keeps the last good version while it is broken or does not compose', async () => {
  const shop = (answers) => ({
    'shop.ts': subgraphModule('shop', answers, "import { motto } from './motto.js';"),
  });
  const { users } = await serveSubgraphs({
    users: ['type Query { me: String }', { Query: { me: () => 'Ada' } }],
  });
  enterProject({
    'package.json': { type: 'module' },
    'motto.ts': "export const motto: string = 'Read';",
    ...shop({ motto: 'motto' }),
    ...config({ subgraphs: { shop: { module: 'shop.ts' }, users: { url: users.url } } }),
  });
  const dev = start('dev', '--port', '0');
  const url = await dev.ready();
  const overview = dev.stdout;
  const graphPage = async () => (await fetch(/See the graph at (\S+)/.exec(overview)[1])).text();
  expect(overview).toMatch(
    /^Subgraph +URL +Source\nshop +http:\/\/127\.0\.0\.1:\d+\/graphql +shop\.ts\nusers +http\S+ +remote\n/,
  );
  expect(await ask(url, '{ motto me }')).toEqual({ data: { motto: 'Read', me: 'Ada' } });

  write({ 'motto.ts': 'export const motto = ;' });
  await says(dev, /motto\.ts:1[\s\S]*The last good version is still running/);
  expect(await ask(url, '{ motto }')).toEqual({ data: { motto: 'Read' } });
  expect(await graphPage()).toContain('motto.ts:1');

  write({ 'motto.ts': "export const motto = 'Read more';" });
  await dataOf(url, '{ motto }').toEqual({ motto: 'Read more' });

  write(shop({ me: "'the shop'" }));
  await says(dev, /Query\.me.*INVALID_FIELD_SHARING\)\nThe router keeps the last good supergraph/);
  expect(await ask(url, '{ motto me }')).toEqual({ data: { motto: 'Read more', me: 'Ada' } });
  expect(await graphPage()).toContain('INVALID_FIELD_SHARING');

  // The clash ends from the other side, so the code that was waiting takes over.
  users.respond = () => ({ data: { _service: { sdl: 'type Query { you: String }' } } });
  await dataOf(url, '{ me }').toEqual({ me: 'the shop' });
  await says(dev, 'The supergraph is up to date.');
  expect(await graphPage()).not.toMatch(/INVALID_FIELD_SHARING|motto\.ts/);
  expect(await dev.stop()).toMatchObject({ code: 0, stdout: overview });
}, 120_000);

test('restarts a command when its file changes, and a process that has died', async () => {
  const legacy = commandAt(await freePort());
  enterProject({
    'legacy.cjs': legacyServer('pid', 'String(process.pid)'),
    'shop.mjs': subgraphModule('shop', { crash: 'process.exit(5)' }),
    ...config({ subgraphs: { legacy, shop: { module: 'shop.mjs' } } }),
  });
  const dev = start('dev', '--port', '0');
  const url = await dev.ready();
  const { pid } = (await ask(url, '{ pid }')).data;

  write({ 'legacy.cjs': legacyServer('quit', 'process.exit(6)') });
  await says(dev, 'The supergraph is up to date.');
  await eventually(() => isRunning(pid)).toBe(false);

  await ask(url, '{ quit crash }');
  await says(dev, /\[legacy\] Its command exited with code 6/);
  await says(dev, /\[shop\] Its process exited with code 5\.\nIt starts again when you save a change/);
  write({
    'legacy.cjs': legacyServer('quit', "'no'"),
    'shop.mjs': subgraphModule('shop', { crash: "'no'" }),
  });
  await dataOf(url, '{ quit crash }').toEqual({ quit: 'no', crash: 'no' });
}, 120_000);

test('follows its configuration, and waits for a server that is not up yet', async () => {
  const answering = (field) => [`type Query { ${field}: String }`, { Query: { [field]: () => field } }];
  const { a, b } = await serveSubgraphs({ a: answering('a'), b: answering('b') });
  await a.stop();
  enterProject(config({ subgraphs: { a: { url: a.url } } }));
  const dev = start('dev', '--port', '0');
  await says(dev, `Waiting for a at ${a.url}...`);
  await a.restart();
  const url = await dev.ready();

  write(config({ subgraphs: { a: { url: a.url }, b: { ulr: b.url } } }));
  await says(dev, /subgraphs\.b must be .*\nThe router keeps/);
  write(config({ subgraphs: { a: { url: a.url } }, router: { planner: 'quick' } }));
  await says(dev, /planner.*\nThe router keeps/);
  expect(await ask(url, '{ a }')).toEqual({ data: { a: 'a' } });

  write(
    config({ subgraphs: { b: { url: b.url } }, router: { subgraphs: { headers: { 'x-team': 'shop' } } } }),
  );
  await dataOf(url, '{ b }').toEqual({ b: 'b' });
  expect(b.requests.findLast(({ query }) => !query.includes('_service')).headers['x-team']).toBe('shop');
  expect((await ask(url, '{ a }')).errors[0].message).toContain('Cannot query field "a"');

  await b.stop();
  await says(dev, /\[b\] .* does not answer/);
  await b.restart();
  await says(dev, 'b is back.');
}, 120_000);

test('comes up when a module is saved while it is still loading', async () => {
  const stuck = "console.log('stuck'); await new Promise((resolve) => setTimeout(resolve, 1e6));";
  enterProject({ 'shop.mjs': stuck, ...config({ subgraphs: { shop: { module: 'shop.mjs' } } }) });
  const dev = start('dev', '--port', '0');
  await says(dev, '[shop] stuck');
  write({ 'shop.mjs': subgraphModule('shop', { motto: "'Read'" }) });
  expect(await ask(await dev.ready(), '{ motto }')).toEqual({ data: { motto: 'Read' } });
});

test('explains a taken port, whoever wanted it', async () => {
  const taken = await holdPort();
  const dev = async (subgraph, port) => {
    write(config({ subgraphs: { shop: subgraph } }));
    const { code, stdout, stderr } = await seqfed('dev', '--port', String(port));
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    return stderr;
  };
  enterProject({ 'shop.mjs': subgraphModule('shop', { a: 1 }), 'shop.graphql': 'type Query { a: Int }' });
  const advice = `Cannot listen on 127.0.0.1:${taken.port}: the port is taken. Stop the program that holds it`;
  expect(await dev({ url: taken.url, schema: 'shop.graphql' }, taken.port)).toMatch(
    new RegExp(`\\[router\\] ${advice}.* with --port`),
  );
  expect(await dev({ module: 'shop.mjs', port: taken.port }, 0)).toContain(`[shop] ${advice}`);
  expect(await dev(commandAt(taken), 0)).toContain(`the port of ${taken.url} is taken`);
});

test.skipIf(process.platform === 'win32').each([
  ['SIGINT', 0],
  ['SIGKILL', null],
])('leaves no process behind on %s', async (signal, code) => {
  const legacy = commandAt(await freePort());
  enterProject({
    'legacy.cjs': legacyServer('legacy', 'String(process.pid)'),
    'shop.mjs': subgraphModule('shop', { shop: 'process.pid' }, 'setInterval(() => {}, 1000);'),
    // The second command keeps a shell between us and the server.
    ...config({
      subgraphs: { legacy: { ...legacy, command: `${legacy.command}; true` }, shop: { module: 'shop.mjs' } },
    }),
  });
  const dev = startProcess(['dev', '--port', '0']);
  const pids = Object.values((await ask(await dev.ready(), '{ legacy shop }')).data);
  expect(pids.map(isRunning)).toEqual([true, true]);
  expect((await dev.stop(signal)).code).toBe(code);
  await eventually(() => pids.map(isRunning)).toEqual([false, false]);
});
