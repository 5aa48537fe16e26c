import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { npm, root } from './npm.js';

/** Packs the root package, which builds it, and each workspace. Tests find the tarballs by short name. */
export default async function pack({ provide }) {
  const folder = await mkdtemp(join(tmpdir(), 'seqfed-tarballs-'));
  await npm(root, 'pack', '--pack-destination', folder);
  await npm(root, 'pack', '--pack-destination', folder, '--workspaces');
  const nameOf = (file) => /^sequelize-federation-(?:([a-z]+)-)?\d/.exec(file)[1] ?? 'root';
  const files = await readdir(folder);
  provide('tarballs', Object.fromEntries(files.map((file) => [nameOf(file), join(folder, file)])));
  return () => rm(folder, { recursive: true });
}
