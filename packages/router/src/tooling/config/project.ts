import { resolve } from 'node:path';
import type { RouterOptions } from '../../options.js';
import type { LookupsConfig } from '../composition/plain-server.js';
import type { Config } from './config.js';

type EnvironmentVariables = Readonly<Record<string, string>>;

export interface ModuleSource {
  readonly name: string;
  readonly kind: 'module';
  readonly module: string;
  readonly url: string | undefined;
  readonly port: number | undefined;
  readonly cwd: string | undefined;
  readonly env: EnvironmentVariables;
}

export interface Command {
  readonly line: string;
  readonly cwd: string;
  readonly env: EnvironmentVariables;
  readonly watch: readonly string[];
}

export interface ServerSource {
  readonly name: string;
  readonly kind: 'server';
  readonly url: string;
  readonly schema:
    | { readonly file: string }
    | { readonly sdl: string }
    | { readonly url: string; readonly headers: EnvironmentVariables };
  readonly command?: Command | undefined;
  readonly lookups?: LookupsConfig | undefined;
}

export type SubgraphSource = ModuleSource | ServerSource;

/** A configuration of either format, checked, with defaults filled in and paths made absolute. */
export interface Project {
  readonly subgraphs: readonly SubgraphSource[];
  readonly router: RouterOptions;
  readonly published: string;
  readonly rolloutsFile: string;
}

export function projectIn(
  folder: string,
  subgraphs: readonly SubgraphSource[] = [],
  { router = {}, published = 'schemas' }: Omit<Config, 'subgraphs'> = {},
): Project {
  const rolloutsFile = resolve(folder, router.rollouts?.file ?? 'rollouts.json');
  const trusted = router.trustedDocuments;
  const trustedDocuments = trusted && {
    ...trusted,
    manifest: [trusted.manifest].flat().map((file) => resolve(folder, file)),
  };
  return {
    subgraphs,
    router: {
      ...router,
      rollouts: { ...router.rollouts, file: rolloutsFile },
      ...(trustedDocuments && { trustedDocuments }),
    },
    published: resolve(folder, published),
    rolloutsFile,
  };
}
