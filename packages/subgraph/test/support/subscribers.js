import { onTestFinished } from 'vitest';
import { startRelay } from '../../../../test/support/relay.js';
import { subgraphOf } from './harness.js';

/** A subgraph that lets go of its database when the test ends. */
export function liveSubgraph(entities, options) {
  const subgraph = subgraphOf(entities, options);
  onTestFinished(() => subgraph.close());
  return subgraph;
}

/** A relay that closes when the test ends. */
export async function relayTo(url) {
  const relay = await startRelay(url);
  onTestFinished(() => relay.close());
  return relay;
}

/** Starts a subscription to one field. It is ended with the test. */
export async function listen(subgraph, selection, { variables, context } = {}) {
  const query = selection.startsWith('subscription') ? selection : `subscription { ${selection} }`;
  const stream = await subgraph.subscribe({ query, variables, context });
  if (stream.errors) throw stream.errors[0].originalError?.cause ?? stream.errors[0];
  onTestFinished(() => stream.return());

  async function next() {
    const { value, done } = await stream.next().catch((error) => Promise.reject(error.cause ?? error));
    if (done) return undefined;
    if (value.errors) throw value.errors[0].originalError?.cause ?? value.errors[0];
    return JSON.parse(JSON.stringify(Object.values(value.data)[0]));
  }
  async function take(count) {
    const events = [];
    while (events.length < count) {
      const event = await next();
      if (!event) break;
      events.push(event);
    }
    return events;
  }
  return {
    stream,
    next,
    take,
    /** Every event so far. Closing the subgraph is what shows, without waiting, that there are no more. */
    all: () => subgraph.close().then(() => take(Number.POSITIVE_INFINITY)),
  };
}

/** Listens to all three events of a type, and gives a function that collects them. */
export async function listenToAll(subgraph, singular, selection, options) {
  const [created, updated, deleted] = await Promise.all(
    ['Created', 'Updated', 'Deleted'].map((kind) =>
      listen(subgraph, `${singular}${kind} { ${selection} }`, options),
    ),
  );
  return async () => ({
    created: await created.all(),
    updated: await updated.all(),
    deleted: await deleted.all(),
  });
}
