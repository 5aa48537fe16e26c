import type { GraphQLError } from 'graphql';
import type { OperationResult } from '../reply.js';
import { replyOf, shuttingDown } from '../request-errors.js';
import type { Chunk } from './send-body.js';

/** How a subscription is written in an HTTP response. `failure`, `complete` and `shutdown` each end it. */
export interface StreamFormat {
  readonly contentType: string;
  readonly opening: string;
  readonly heartbeat: string;
  next(result: OperationResult): string;
  failure(error: GraphQLError): string;
  readonly complete: string;
  readonly shutdown: string;
}

const COMPLETE_EVENT = 'event: complete\ndata:\n\n';
const [BEFORE_DATA, AFTER_DATA] = ['event: next\ndata: ', '\n\n'];
const eventOf = (result: OperationResult) => BEFORE_DATA + JSON.stringify(result) + AFTER_DATA;

/** A whole stream of server-sent events, around the JSON of its only result. */
export const asOnlyEvent = (json: readonly Chunk[]) => [
  Buffer.from(BEFORE_DATA),
  ...json,
  Buffer.from(AFTER_DATA + COMPLETE_EVENT),
];

/** The "distinct connections" mode of the GraphQL over SSE protocol. */
export const SERVER_SENT_EVENTS: StreamFormat = {
  contentType: 'text/event-stream; charset=utf-8',
  opening: '',
  heartbeat: ':\n\n',
  next: eventOf,
  failure: (error) => eventOf(replyOf(error).result) + COMPLETE_EVENT,
  complete: COMPLETE_EVENT,
  // Ending without `complete` tells the client to connect again, which takes it to another instance.
  shutdown: '',
};

const BOUNDARY = '\r\n--graphql';
const LAST_BOUNDARY_SUFFIX = '--\r\n';

/** A client hands a part on only once it sees the next boundary, so each part is sent with that. */
const partOf = (body: object) =>
  `\r\ncontent-type: application/json\r\n\r\n${JSON.stringify(body)}${BOUNDARY}`;

const lastPartOf = (error: GraphQLError) =>
  partOf({ payload: null, errors: replyOf(error).result.errors }) + LAST_BOUNDARY_SUFFIX;

/** Apollo's multipart HTTP protocol for subscriptions, version 1.0. */
export const MULTIPART: StreamFormat = {
  contentType: 'multipart/mixed;boundary="graphql";subscriptionSpec=1.0',
  opening: BOUNDARY,
  heartbeat: partOf({}),
  next: (payload) => partOf({ payload }),
  failure: lastPartOf,
  complete: LAST_BOUNDARY_SUFFIX,
  shutdown: lastPartOf(shuttingDown()),
};
