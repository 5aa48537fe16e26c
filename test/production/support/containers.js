import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { root } from './processes.js';

export const read = (file) => readFileSync(join(root, file), 'utf8');

/** docker-compose.yml with its variables filled in. */
export function readCompose(variables) {
  const text = read('docker-compose.yml').replace(/\$\{(\w+)[^}]*\}/g, (_, name) => {
    if (!variables[name]) throw new Error(`docker-compose.yml needs ${name}.`);
    return variables[name];
  });
  return parse(text, { merge: true });
}

/** What the Dockerfile's last stage gives a container. */
export function readImage() {
  const stage = `FROM ${read('Dockerfile')
    .split(/^FROM /m)
    .at(-1)}`;
  const all = (instruction) =>
    [...stage.matchAll(new RegExp(`^${instruction} (.*)`, 'gm'))].map(([, rest]) => rest);
  return {
    base: all('FROM')[0],
    user: all('USER').at(-1),
    environment: Object.fromEntries(all('ENV').map((pair) => pair.split('='))),
    command: JSON.parse(all('CMD')[0]),
    healthcheck: { test: ['CMD', ...JSON.parse(all('HEALTHCHECK .* CMD')[0])] },
  };
}

/** A service that is built from the image, with what it does not set taken from there. */
export const containerOf = (image, service) => ({
  ...image,
  ...service,
  environment: { ...image.environment, ...service.environment },
});
