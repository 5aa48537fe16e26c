import { AsyncResource } from 'node:async_hooks';
import type { GraphQLResolveInfo } from 'graphql';
import type { ChangeTracker } from '../change-tracker.js';
import { masked, RequestError } from '../errors.js';
import { addressedTo, audienceOf } from '../events/audience.js';
import { batchSize, type RowEvents } from '../events/changes.js';
import { conditionsOf, EventRequest, readEvents } from '../events/read-events.js';
import { type ReadMemory, Subscriber } from '../events/subscriber.js';
import type { Engine } from '../read/engine.js';
import { checkNestedArguments } from '../read/planning/check-arguments.js';
import { planSelection } from '../read/planning/plan-selection.js';
import { plannerFor } from '../read/planning/planner.js';
import { PrefetchedRoot, requestOf } from '../read/request/running-requests.js';
import { Statement } from '../sql/statement.js';
import type { EventField } from './subscription-fields.js';

async function start(
  engine: Engine,
  { entity, kind }: EventField,
  filter: unknown,
  context: unknown,
  info: GraphQLResolveInfo,
): Promise<Subscriber<PrefetchedRoot>> {
  const coordinate = `Subscription.${info.fieldName}`;
  const opening = requestOf(engine, context, info);
  await opening.access.require(coordinate);
  await opening.visibility(entity.table);
  await conditionsOf(new Statement(opening, entity.table), entity, filter);

  const planner = plannerFor(engine, info);
  await checkNestedArguments(opening, planner, entity.name, info.fieldNodes);
  const selectionPlan = planner.once(info.fieldNodes, entity, () =>
    planSelection(planner, entity, info.fieldNodes),
  );
  const requestFor = (events: RowEvents, memory?: ReadMemory) =>
    new EventRequest(engine, { context, variables: info.variableValues }, events, memory);
  const noEvents = { type: entity.table.name, kind, keys: [], images: [] };
  const audience = await audienceOf(opening, requestFor(noEvents), entity.table);
  async function read(events: RowEvents, memory: ReadMemory): Promise<PrefetchedRoot[]> {
    // A new request asks the rules again, so a right that has been withdrawn stops the events.
    const request = requestFor(events, memory);
    await request.access.require(coordinate);
    const results = await readEvents(request, audience, selectionPlan, filter);
    return results.map((result) => new PrefetchedRoot(request, { [info.path.key]: result }));
  }
  return new Subscriber({
    kind,
    limits: engine.limits,
    batchSize: batchSize(entity.table),
    accept: (message) => addressedTo(audience, message),
    // Hooks may find the tenant in an AsyncLocalStorage, whoever it is that pulls the next event.
    read: AsyncResource.bind((events, memory) =>
      read(events, memory).catch((error) => Promise.reject(masked(error, engine.mapError))),
    ),
  });
}

/** Gives the generated fields of Subscription their streams, unless the user has written one. */
export function attachSubscriptions(
  engine: Engine,
  changeTracker: ChangeTracker,
  fields: ReadonlyMap<string, EventField>,
) {
  for (const field of Object.values(engine.schema.getSubscriptionType()?.getFields() ?? {})) {
    const events = fields.get(field.name);
    if (!events || engine.handWritten.has(`Subscription.${field.name}`)) continue;
    field.resolve = (payload, _args, _context, info) => {
      if (payload instanceof PrefetchedRoot) return payload.data[info.path.key];
      throw new RequestError('BAD_USER_INPUT', 'A subscription has to be subscribed to, not executed.');
    };
    field.subscribe = async (_root, { filter }, context, info) => {
      try {
        const subscriber = await start(engine, events, filter, context, info);
        await changeTracker.subscribe(events.entity.table.name, subscriber);
        return subscriber;
      } catch (error) {
        throw masked(error, engine.mapError);
      }
    };
  }
}
