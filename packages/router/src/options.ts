/** The `router` section of a configuration file. */
export interface RouterOptions {
  /** Default: 4000. Zero takes any free port. */
  readonly port?: number | undefined;
  /** Default: 127.0.0.1. */
  readonly host?: string | undefined;
  /** Serves GraphiQL to browsers. Default: on, except in production. */
  readonly graphiql?: boolean | undefined;
}

export interface StartRouterOptions extends RouterOptions {
  /** The text of a composed supergraph. */
  readonly supergraph: string;
}
