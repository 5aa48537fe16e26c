import type { IncomingMessage } from 'node:http';

/** Who is calling, read from a verified token. */
export interface Auth {
  /** The `sub` claim. */
  readonly subject?: string;
  /** From the `scope` or `scp` claim. */
  readonly scopes: readonly string[];
  readonly claims: Record<string, unknown>;
}

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

/** Where log lines go. A pino logger fits as it is. */
export type Logger = { readonly [Level in LogLevel]: (fields: object, message: string) => void };

/** How bearer tokens are verified. Give either `secret` or `jwks`. */
export interface JwtOptions {
  /** The key of HS256, HS384 or HS512 tokens: 32 characters or more. */
  readonly secret?: string | undefined;
  /** The URL of a JSON Web Key Set, or the set itself. */
  readonly jwks?: string | { readonly keys: readonly object[] } | undefined;
  readonly issuer?: string | readonly string[] | undefined;
  readonly audience?: string | readonly string[] | undefined;
  /** Default: every algorithm that the key can verify. */
  readonly algorithms?: readonly string[] | undefined;
  /** Refuses callers without a token. Default: they are anonymous. */
  readonly required?: boolean | undefined;
}

export interface CorsOptions {
  /** Origins such as `https://shop.example`, or `'*'` for all. */
  readonly origins: '*' | readonly string[];
  /** Lets those origins send cookies. */
  readonly credentials?: boolean | undefined;
}

/** What a request may hold. `Infinity` lifts a limit. */
export interface RequestLimits {
  /** Bytes in a request body or a WebSocket message. */
  readonly bodySize?: number | undefined;
  /** Lexical tokens in a document, and fields in an operation with its fragments expanded. */
  readonly tokens?: number | undefined;
  /** Levels of nested fields. */
  readonly depth?: number | undefined;
  /** Aliased fields in an operation, with its fragments expanded. */
  readonly aliases?: number | undefined;
  /** Rows that an operation asks for: each `limit`, `first` or `last` that it gives, times those above it. */
  readonly estimatedRows?: number | undefined;
  /** Operations open at once on one WebSocket. */
  readonly subscriptions?: number | undefined;
}

export interface RateLimitOptions {
  /** Operations that one caller may start in a window. */
  readonly requests: number;
  /** Default: 60. */
  readonly windowSeconds?: number | undefined;
  /** A Redis URL, so that several instances share one count. */
  readonly redis?: string | undefined;
  /** Names the caller. Default: the token's subject, or else the address. */
  readonly key?:
    | ((caller: { req: IncomingMessage; auth: Auth | undefined }) => string | undefined)
    | undefined;
}

export interface TracingOptions {
  /** Where an OTLP/HTTP collector takes spans, such as `http://127.0.0.1:4318/v1/traces`. */
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>> | undefined;
  /** The share of new traces that are kept, from 0 to 1. Default: 1. */
  readonly sampleRatio?: number | undefined;
}

export interface ShutdownOptions {
  /** Milliseconds to go on serving after readiness starts to fail. Default: 0. */
  readonly delay?: number | undefined;
  /** Milliseconds that running requests then get to finish. Default: 25,000. */
  readonly timeout?: number | undefined;
}

/** The options that a subgraph's server and the router share. */
export interface HostOptions {
  /** Default: 4001 for a subgraph, 4000 for the router. Zero takes any free port. */
  readonly port?: number | undefined;
  /** Default: 127.0.0.1. */
  readonly host?: string | undefined;
  /** Default: /graphql. */
  readonly path?: string | undefined;
  /** Turns development conveniences off. Default: whether `NODE_ENV` is `production`. */
  readonly production?: boolean | undefined;
  /** Default: on, except in production. */
  readonly introspection?: boolean | undefined;
  readonly jwt?: JwtOptions | undefined;
  /** The router sends it, and a subgraph answers only those who do. 16 characters or more. */
  readonly sharedSecret?: string | undefined;
  /** Default: no other origin may read answers. */
  readonly cors?: CorsOptions | undefined;
  /** Refuses what a foreign page could make a browser send. Default: on. */
  readonly csrfPrevention?: boolean | undefined;
  readonly limits?: RequestLimits | undefined;
  readonly rateLimit?: RateLimitOptions | undefined;
  /** How many proxies in front append to `X-Forwarded-For`. Default: 0. */
  readonly trustProxy?: number | undefined;
  /** The lowest level to write to stderr, or a logger. Default: `info` in production, else `warn`. */
  readonly log?: LogLevel | 'silent' | Logger | undefined;
  /** Serves Prometheus metrics at /metrics, on the main port or on one of their own. */
  readonly metrics?: boolean | { readonly port: number } | undefined;
  /** `true` hands spans to the process's own OpenTelemetry SDK. */
  readonly tracing?: boolean | TracingOptions | undefined;
  readonly shutdown?: ShutdownOptions | undefined;
}
