import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { pages, readPage, root } from './pages.js';

function resolves(from, link) {
  const [path, anchor] = link.split('#').map(decodeURIComponent);
  const file = path ? join(dirname(from), path) : from;
  if (file.startsWith('..') || !existsSync(join(root, file))) return false;
  return anchor === undefined || readPage(file).anchors.includes(anchor);
}

test.each(pages)('every relative link and anchor in $file resolves', ({ file, links }) => {
  const relative = links.filter((link) => !URL.canParse(link));
  expect(relative.filter((link) => !resolves(file, link))).toEqual([]);
});
