import { pathToFileURL } from 'node:url';
import { test } from 'vitest';
import { root, run } from './npm.js';
import { expectAnswersUnderDev, useProject, writeApp } from './project.js';

// npm clones, so this installs the last commit and not what is uncommitted.
const commit = await run(root, ['git', 'rev-parse', 'HEAD']);
const project = useProject(`git+${pathToFileURL(root)}#${commit.trim()}`);

test.each(['commonjs', 'typescript'])('two services in %s answer through seqfed dev', async (app) => {
  await writeApp(project, app);
  await expectAnswersUnderDev(project);
});
