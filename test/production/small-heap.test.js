import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { createDatabase, dialects } from '../support/databases.js';

const script = fileURLToPath(new URL('support/wide-cascade.js', import.meta.url));

test.each(dialects.filter((dialect) => dialect !== 'mysql'))(
  'on %s, a write whose events would not fit in the heap is refused',
  async (dialect) => {
    const { url, drop } = await createDatabase(dialect);
    onTestFinished(drop);
    const { stdout } = await promisify(execFile)(process.execPath, [
      '--max-old-space-size=100',
      '--max-semi-space-size=8',
      script,
      url,
    ]);
    expect(JSON.parse(stdout)).toEqual({ code: 'LIMIT_EXCEEDED', notes: 256 });
  },
);
