import type { InputPath } from '../errors.js';
import type { JoinSideName } from '../model/descriptions/join-sides.js';
import type { CrossingAnswer, KeySet, Ranking } from '../sql/crossings.js';

// What the router and a subgraph say to each other in `_joinKeys`. A change that an earlier release could
// misread needs a new version of the offer in `schema/join-offer.ts`.

interface KeyQuestion {
  readonly end: JoinSideName;
  /** Where the input is in the client's arguments, for error messages and limits. */
  readonly path: InputPath;
  /** The most keys to answer with. */
  readonly limit: number;
}

/** To the near side: which keys have the rows that pass `input`, its own conditions? */
export interface NearQuestion extends KeyQuestion {
  readonly ask: 'keys';
  readonly input?: unknown;
  /** What `limit` counts. A count of rows lets the database stop early. */
  readonly counts: 'rows' | 'keys';
}

/** To the far side: for which keys does an input field hold, or how does it sort them? */
export interface FarQuestion extends KeyQuestion {
  readonly ask: 'filter' | 'orderBy';
  /** The input field's name, such as `reviewsAggregate`. */
  readonly field: string;
  /** Its value, without the fields that cross again. */
  readonly input: unknown;
  /** The answers for those fields. */
  readonly crossings: readonly CrossingAnswer[];
  /** The near side's keys, if only they matter. The answer spells keys as they are spelt here. */
  readonly keys?: readonly string[];
  /** Whether the near side stores each part of the key as this side does. */
  readonly sameTypes: boolean;
  readonly cursors: readonly string[];
}

export type JoinAnswer =
  | { readonly keys: readonly string[] }
  | { readonly sets: readonly KeySet[] }
  | { readonly ranking: Ranking }
  /** Both ask for the question again, with `keys`. */
  | { readonly refused: 'tooMany' | 'needsKeys' };
