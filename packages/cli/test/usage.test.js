import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { enterProject, ROOT, seqfed, startProcess } from './support/project.js';

const commandsIn = (help) =>
  [...(help.split('Commands:')[1] ?? '').matchAll(/^ {2}(?!help|seqfed)([a-z]+)/gm)].map(([, name]) => name);

test('every command has help with an example, on stdout', async () => {
  const paths = [[]];
  for (const path of paths) {
    const { code, stdout, stderr } = await seqfed(...path, '--help');
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    expect(stdout).toMatch(new RegExp(`Examples?:\\n.*seqfed ${path[0] ?? ''}`));
    paths.push(...commandsIn(stdout).map((name) => [...path, name]));
  }
  expect(paths.map((path) => path.join(' '))).toEqual(
    expect.arrayContaining(['dev', 'publish', 'rollout verify']),
  );
});

test.each([
  ['', 'Usage: seqfed'],
  ['compse', 'Did you mean compose?'],
  ['schema', "missing required argument 'module'"],
  ['serve missing.ts', 'missing.ts: no such file.'],
  ['serve node_modules', 'this is a folder, not a file.'],
  ['dev --port 70000', 'Expected a whole number from 0 to 65535.'],
  ['dev', 'Name one with --config'],
  ['compose --config missing.mjs', 'missing.mjs: no such file.'],
  ['compose --config missing.yaml', 'missing.yaml: no such file.'],
  ['compose --config settings.toml', "a TypeScript or JavaScript module, or Rover's YAML"],
  ['router', 'The router has nothing to serve.'],
  ['publish --remove', 'Name the subgraphs to remove.'],
  ['publish a b --schema a.graphql', 'Name the one subgraph that --schema is for.'],
  ['publish --history --restore 1', 'cannot be used with'],
  ['rollout accounts', "missing required argument 'percent'"],
  ['rollout accounts 101', 'Expected a percentage from 0 to 100.'],
  ['rollout accounts 5 --guard 100', '--guard must be below 100'],
  ['rollout accounts 5 --guard-window 9', 'need --guard.'],
  ['rollout shadow accounts maybe', 'Expected a percentage'],
  ['rollout rollback', 'nothing was rolled back'],
  ['rollout verify accounts', "required option '--operations <folder>'"],
  ['rollout verify accounts --operations . -H token', 'Expected "name: value".'],
])('"seqfed %s" is wrong usage', async (line, message) => {
  enterProject();
  const result = await seqfed(...line.split(' ').filter(Boolean));
  expect(result).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('the built program prints its version, and exits with the code of a command', async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'packages/cli/package.json'), 'utf8'));
  expect(await startProcess(['--version']).finished).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
  expect(await startProcess(['nonsense']).finished).toMatchObject({ code: 2, stdout: '' });
});
