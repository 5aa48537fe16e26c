import { type FieldNode, isNonNullType } from 'graphql';
import { masked } from '../errors.js';
import type { Entity } from '../model/description.js';
import type { Result } from './answer.js';
import type { Batch } from './batch.js';
import type { Layout } from './layout.js';
import type { Arguments, Planner, Selected } from './planner.js';
import type { Request } from './request.js';
import type { ResultBuilder } from './result-builder.js';
import type { Source } from './sources.js';

/** Gives one field's values for many rows at once. */
export type FieldRead = (
  request: Request,
  sources: readonly Source[],
) => Promise<readonly unknown[]> | readonly unknown[];

/** Gives a value for each slot of a batch. */
export type BatchRead = (request: Request, batch: Batch, args: Arguments) => Promise<unknown[]>;

/** A field that is put into results after they are built. */
export interface Fill {
  readonly selected: Selected;
  /** The object types that select it. */
  readonly types: Set<string>;
  readonly read: FieldRead;
}

/** The plan for one selection of one entity. */
export interface Shape {
  readonly entity: Entity;
  readonly layout: Layout;
  /** By object type: one, or one for each subtype. */
  readonly builders: ReadonlyMap<string, ResultBuilder>;
  readonly fills: readonly Fill[];
  /** Some user's function sees the row, and with it whatever came along. */
  readonly showsExtras: boolean;
}

/** Plans a selection. The reads that nest take it as an argument, so that imports run one way. */
export type ShapePlanner = (
  planner: Planner,
  entity: Entity,
  nodes: readonly FieldNode[],
  layout?: Layout,
) => Shape;

export function typeOfRow({ entity, layout }: Shape, { cells }: Source): string | undefined {
  const { subtypes, name } = entity;
  return subtypes ? subtypes.names.get(String(cells[layout.cellOf(subtypes.column) as number])) : name;
}

/** A value that could not be read is an error in its own place, as if its resolver had thrown. */
export function failure(request: Request, error: unknown): Error {
  if (error === request.answer.overflow) throw error;
  return request.answer.defer(masked(error));
}

async function applyFill(
  request: Request,
  { selected, read }: Fill,
  sources: readonly Source[],
  results: readonly unknown[],
) {
  let values: readonly unknown[];
  try {
    values = await read(request, sources);
  } catch (error) {
    values = new Array(sources.length).fill(failure(request, error));
  }
  const { key, definition } = selected;
  const required = isNonNullType(definition?.type);
  for (let index = 0; index < results.length; index++) {
    const value = values[index] ?? null;
    if (value === null && required) request.answer.defer(value);
    (results[index] as Result)[key] = value;
  }
}

function fillSubtypes(
  request: Request,
  fill: Fill,
  types: readonly string[],
  sources: readonly Source[],
  results: readonly unknown[],
) {
  const selects = (_: unknown, index: number) => fill.types.has(types[index] as string);
  const some = sources.filter(selects);
  return some.length > 0 ? applyFill(request, fill, some, results.filter(selects)) : undefined;
}

/** Turns rows into results, and reads everything below them: one statement a field, however many rows. */
export async function resultsOf(
  request: Request,
  shape: Shape,
  sources: readonly Source[],
): Promise<unknown[]> {
  if (sources.length === 0) return [];
  const { entity, builders, fills } = shape;
  let weight = 0;
  for (const source of sources) weight += source.weight;
  request.answer.countRows(weight);

  if (!entity.subtypes) {
    const build = builders.get(entity.name) as ResultBuilder;
    const results = sources.map((source) => build(source, request));
    request.answer.noteTypes(results, () => entity.name);
    if (fills.length > 0) await Promise.all(fills.map((fill) => applyFill(request, fill, sources, results)));
    return results;
  }

  const types = sources.map((source) => typeOfRow(shape, source) ?? '');
  const results = sources.map(
    (source, index) =>
      builders.get(types[index] as string)?.(source, request) ??
      failure(
        request,
        new Error(`A row of ${entity.label} has a discriminator that "subtypes" does not list.`),
      ),
  );
  request.answer.noteTypes(results, (index) => types[index] as string);
  await Promise.all(fills.map((fill) => fillSubtypes(request, fill, types, sources, results)));
  return results;
}
