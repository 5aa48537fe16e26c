import type { IncomingHttpHeaders } from 'node:http';
import { type ExecutionResult, OperationTypeNode } from 'graphql';
import { mergeHeaders, type ReplyHeaders } from '#hosting';
import type { SubgraphCallOptions } from '../../options.js';
import { forwardedHeaders } from './headers.js';
import type { ReceivedResponse } from './read-response.js';

/** Collects the headers in `subgraphs.responseHeaders` from the subgraphs' responses to one operation. */
export class ResponseHeaders {
  readonly #names: readonly string[];
  readonly #forwarded: readonly string[];
  readonly #responses: ReplyHeaders[] = [];
  #personal = false;

  constructor(options: SubgraphCallOptions) {
    const names = (options.responseHeaders ?? []).map((name) => name.toLowerCase());
    this.#names = names.includes('cache-control') ? [...names, 'age'] : names;
    this.#forwarded = forwardedHeaders(options);
  }

  add(headers: ReceivedResponse['headers']): void {
    // Cookies cannot be joined with commas, as other headers can.
    const read = (name: string) =>
      name === 'set-cookie' ? headers.getSetCookie() : (headers.get(name) ?? []);
    this.#responses.push(Object.fromEntries(this.#names.map((name) => [name, read(name)])));
  }

  /** For an answer that depends on the caller in a way that no subgraph knows of. */
  keepPrivate(): void {
    this.#personal = true;
  }

  forClient(kind: OperationTypeNode, { errors }: ExecutionResult, sent: IncomingHttpHeaders): ReplyHeaders {
    const merged = mergeHeaders(this.#responses);
    const policy = String(merged['cache-control']);
    if (kind !== OperationTypeNode.QUERY || errors || policy === 'no-store') {
      return { ...merged, 'cache-control': 'no-store' };
    }
    const hasCredentials = sent.authorization || (sent.cookie && this.#forwarded.includes('cookie'));
    const personal = this.#personal || hasCredentials || merged['set-cookie'];
    return {
      ...merged,
      'cache-control': personal
        ? `${policy.replace(/, (s-maxage=\d+|public|private)/g, '')}, private`
        : policy,
      vary: [...new Set(['accept', 'authorization', ...this.#forwarded, merged.vary ?? []].flat())],
    };
  }
}
