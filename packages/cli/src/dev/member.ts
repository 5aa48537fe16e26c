import type { SubgraphSchema, SubgraphSource } from '#router/tooling';
import type { Terminal } from '../terminal.js';

/** One subgraph under `dev`. */
export interface Member {
  readonly source: SubgraphSource;
  /** Its newest schema, which the router may not have yet. */
  readonly schema: SubgraphSchema | undefined;
  /** Why its newest code is not what runs. */
  readonly problem: string | undefined;
  /** Rejects if the subgraph does not come up. It goes on watching either way. */
  start(): Promise<void>;
  /** The router now has `schema`, so the code behind that may take over. */
  promote(schema: SubgraphSchema): Promise<void>;
  stop(): Promise<void>;
}

/** What a member is given. */
export interface Surroundings {
  readonly terminal: Terminal;
  /** Its schema has changed. */
  onSchema(): void;
}
