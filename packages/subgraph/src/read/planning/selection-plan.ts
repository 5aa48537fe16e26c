import { type FieldNode, isNonNullType } from 'graphql';
import { defined } from '../../defined.js';
import { masked } from '../../errors.js';
import type { Entity } from '../../model/descriptions/description.js';
import type { Arguments } from '../engine.js';
import type { Batch } from '../fetching/batch.js';
import type { LoadedRow } from '../fetching/loaded-rows.js';
import type { Projection } from '../fetching/projection.js';
import { ERROR_SIZE } from '../request/answer-size.js';
import type { Request } from '../request/request.js';
import type { Result } from '../request/response-state.js';
import type { Planner, SelectedField } from './planner.js';
import type { ResultBuilder } from './result-builder.js';

/** Gives one field's values for many rows at once. */
export type FieldRead = (
  request: Request,
  loadedRows: readonly LoadedRow[],
) => Promise<readonly unknown[]> | readonly unknown[];

/** Gives a value for each key of a batch. */
export type BatchRead = (request: Request, batch: Batch, args: Arguments) => Promise<unknown[]>;

/** A field that is put into results after they are built. */
export interface BatchedField {
  readonly selected: SelectedField;
  /** The object types that select it. */
  readonly types: Set<string>;
  readonly read: FieldRead;
}

/** The plan for one selection of one entity. */
export interface SelectionPlan {
  readonly entity: Entity;
  readonly projection: Projection;
  /** By object type: one, or one for each subtype. */
  readonly builders: ReadonlyMap<string, ResultBuilder>;
  readonly batchedFields: readonly BatchedField[];
  /** A function of the user's sees the row, so it must carry the fields of its representation too. */
  readonly showsExtras: boolean;
}

/** Plans a selection. The reads that nest take it as an argument, so that imports run one way. */
export type SelectionPlanner = (
  planner: Planner,
  entity: Entity,
  nodes: readonly FieldNode[],
  projection?: Projection,
) => SelectionPlan;

export function typeOfRow({ entity, projection }: SelectionPlan, { cells }: LoadedRow): string | undefined {
  const { subtypes, name } = entity;
  return subtypes ? subtypes.names.get(String(cells[defined(projection.cellOf(subtypes.column))])) : name;
}

/** How many times some rows will stand in the answer. */
export const weightOf = (loadedRows: readonly LoadedRow[]) =>
  loadedRows.reduce((sum, { weight }) => sum + weight, 0);

/** A value that could not be read is an error in its own place, as if its resolver had thrown. */
export function fieldError(request: Request, error: unknown): Error {
  if (request.responseState.isFatal(error)) throw error;
  return request.responseState.defer(masked(error, request.engine.mapError));
}

async function readBatchedField(
  request: Request,
  { selected, read }: BatchedField,
  loadedRows: readonly LoadedRow[],
  results: readonly unknown[],
) {
  let values: readonly unknown[];
  try {
    values = await read(request, loadedRows);
  } catch (error) {
    values = new Array(loadedRows.length).fill(fieldError(request, error));
    request.responseState.countBytes(weightOf(loadedRows) * ERROR_SIZE);
  }
  const { key, definition } = selected;
  const required = isNonNullType(definition?.type);
  for (let index = 0; index < results.length; index++) {
    const value = values[index] ?? null;
    if (value === null && required) {
      request.responseState.defer(value);
      request.responseState.countBytes(defined(loadedRows[index]).weight * ERROR_SIZE);
    }
    (results[index] as Result)[key] = value;
  }
}

function readForSubtypes(
  request: Request,
  batchedField: BatchedField,
  types: readonly string[],
  loadedRows: readonly LoadedRow[],
  results: readonly unknown[],
) {
  const selects = (_: unknown, index: number) => batchedField.types.has(defined(types[index]));
  const some = loadedRows.filter(selects);
  return some.length > 0 ? readBatchedField(request, batchedField, some, results.filter(selects)) : undefined;
}

/** Turns rows into results, and reads everything below them: one statement a field, however many rows. */
export async function resultsOf(
  request: Request,
  selectionPlan: SelectionPlan,
  loadedRows: readonly LoadedRow[],
): Promise<unknown[]> {
  if (loadedRows.length === 0) return [];
  const { entity, builders, batchedFields } = selectionPlan;
  const { responseState } = request;
  responseState.countRows(weightOf(loadedRows));

  if (!entity.subtypes) {
    const build = defined(builders.get(entity.name));
    const results = loadedRows.map((loadedRow) => build(loadedRow, request));
    responseState.noteTypes(results, () => entity.name);
    if (batchedFields.length > 0)
      await Promise.all(
        batchedFields.map((batchedField) => readBatchedField(request, batchedField, loadedRows, results)),
      );
    return results;
  }

  const types = loadedRows.map((loadedRow) => typeOfRow(selectionPlan, loadedRow) ?? '');
  const unlisted = () =>
    new Error(`A row of ${entity.label} has a discriminator that "subtypes" does not list.`);
  const results = loadedRows.map(
    (loadedRow, index) =>
      builders.get(defined(types[index]))?.(loadedRow, request) ??
      responseState.counted(fieldError(request, unlisted()), loadedRow.weight),
  );
  responseState.noteTypes(results, (index) => defined(types[index]));
  await Promise.all(
    batchedFields.map((batchedField) => readForSubtypes(request, batchedField, types, loadedRows, results)),
  );
  return results;
}
