import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkPackage, createPackageFromTarballData, Package } from '@arethetypeswrong/core';
import { publint } from 'publint';
import { formatMessage } from 'publint/utils';
import { describe, expect, inject, test } from 'vitest';
import { root } from './npm.js';

const tarballs = inject('tarballs');
const workspaces = readdirSync(join(root, 'packages'));
const names = ['root', ...workspaces];
const bytesOf = (name) => new Uint8Array(readFileSync(tarballs[name]));

describe('publint', () => {
  test.each(names)('has no error or warning for %s', async (name) => {
    const { messages, pkg } = await publint({ pack: { tarball: bytesOf(name).buffer }, level: 'warning' });
    expect(messages.map((message) => formatMessage(message, pkg))).toEqual([]);
  });
});

/** A workspace is unpacked beside the others, as npm would install it. The root package needs none. */
function unpack(name) {
  const open = (each) => createPackageFromTarballData(bytesOf(each));
  const own = open(name);
  if (name === 'root') return own;
  const files = workspaces
    .map(open)
    .flatMap((each) => each.listFiles().map((file) => [file, each.readFile(file)]));
  return new Package(Object.fromEntries(files), own.packageName, own.packageVersion);
}

describe('arethetypeswrong', () => {
  // The packages are ES modules, which every supported Node can require: the other tests do.
  const isEsm = ({ kind }) => kind === 'CJSResolvesToESM';
  // Only the root package supports Node 10's resolution, through ambient modules that this check cannot
  // follow. The tarball's test compiles against those.
  const isNode10 = (name, { resolutionKind, resolutionOption, moduleSpecifier }) =>
    (resolutionKind ?? resolutionOption) === 'node10' &&
    (name !== 'root' || ['#subgraph', '#hosting'].includes(moduleSpecifier));

  test.each(names.filter((name) => name !== 'cli'))('finds the types of %s', async (name) => {
    const { types, problems } = await checkPackage(unpack(name));
    expect(types).toEqual({ kind: 'included' });
    expect(problems.filter((problem) => !isEsm(problem) && !isNode10(name, problem))).toEqual([]);
  });
});
