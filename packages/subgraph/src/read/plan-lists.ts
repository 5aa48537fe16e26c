import type { StoredEntity } from '../model/description.js';
import { bySlot, listOrder, pageOf, readFirstRows, readRows } from './read-rows.js';
import { type BatchRead, resultsOf, type Shape } from './shape.js';
import type { Source } from './sources.js';

/** Reads the row of each key, or null. */
export function oneRead(shape: Shape, unique: boolean): BatchRead {
  return async (request, batch) => {
    const sources = await readFirstRows(request, shape.entity as StoredEntity, shape.layout, batch, unique);
    const results = await resultsOf(request, shape, sources);
    const slots = new Array<unknown>(batch.keys.length).fill(null);
    for (let index = 0; index < sources.length; index++)
      slots[(sources[index] as Source).slot] = results[index];
    return slots;
  };
}

/** Reads a page of rows for each key. */
export function listRead(shape: Shape): BatchRead {
  const entity = shape.entity as StoredEntity;
  return async (request, batch, args) => {
    const page = pageOf(args, request.limits);
    const order = listOrder(entity, batch, args.orderBy);
    const sources = await readRows(request, {
      entity,
      layout: shape.layout,
      batch,
      filter: args.filter,
      page,
      order,
    });
    return bySlot(batch, sources, await resultsOf(request, shape, sources));
  };
}
