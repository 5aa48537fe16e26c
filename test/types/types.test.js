import { expect, test } from 'vitest';
import { compile } from '../support/compile.js';

// The files beside this one use the built declarations. `npm run test:install` gives them to TypeScript 5.9 too.
test('options are inferred, misuse fails to compile, and the declarations need no skipLibCheck', async () => {
  expect(await compile(import.meta.dirname)).toBe('');
});
