import type { HostOptions } from '#hosting';

export interface Address {
  readonly port?: number | undefined;
  readonly host?: string | undefined;
}

/** `serve` and `router` are for production, so a `NODE_ENV` such as `staging` must not switch conveniences on. */
export function forProduction(options: HostOptions, { port, host }: Address): HostOptions {
  return {
    port: port ?? options.port,
    host: host ?? options.host,
    production: options.production ?? process.env.NODE_ENV !== 'development',
  };
}
