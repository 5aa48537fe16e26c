import { type Model, OptimisticLockError, UniqueConstraintError, ValidationError } from 'sequelize';
import type { DriverError, WriteError } from '../dialects/common/write-errors.js';
import { dialectOf } from '../dialects/registry.js';
import type { ErrorCode, InputPath, RequestError } from '../errors.js';
import { type Column, fieldOfColumn, type StoredEntity } from '../model/descriptions/description.js';
import { isInteger, isNumeric } from '../model/descriptions/value-types.js';
import type { Writable } from '../model/descriptions/writable.js';
import { columnsOfIndex, detailsOf, hasChanged, sequelizeOf } from '../model/sequelize/internals.js';
import { propertyOf } from '../narrow.js';
import { cannotStore } from './assign.js';
import type { InputPaths } from './check-row.js';
import { refusal, refused, type Write } from './write.js';

/** A row that was being written, and where its values came from. */
export interface RowWrite {
  readonly writable: Writable;
  readonly row: Model;
  readonly given: InputPaths;
  readonly path: InputPath;
}

export function writeErrorOf({ table }: StoredEntity, error: unknown): WriteError | undefined {
  const cause = propertyOf(error, 'parent') ?? error;
  if (!(cause instanceof Error) || !('code' in cause)) return undefined;
  return dialectOf(sequelizeOf(table.model)).writes.writeErrorOf(cause as DriverError);
}

/** The input field of an attribute, or else its row's. */
function pathOf({ writable, given, path }: RowWrite, attribute: string | null): InputPath {
  const field = [...writable.values.values()].find(({ field }) => field.origin === attribute)?.field;
  return given.get(attribute ?? '') ?? (field ? [...path, field.name] : path);
}

/** Notes what Sequelize's validators found. False for any other error. */
export function reportInvalid(write: Write, rowWrite: RowWrite, error: unknown): boolean {
  if (!(error instanceof ValidationError) || error instanceof UniqueConstraintError) return false;
  const earlier = new Set(write.issues.map(({ path }) => path.join('.')));
  for (const { path, message, instance } of error.errors) {
    const at = instance && instance !== rowWrite.row ? rowWrite.path : pathOf(rowWrite, path);
    // A value that was refused before it was set is not also missing.
    if (at === rowWrite.path || !earlier.has(at.join('.'))) write.report(at, message);
  }
  if (!write.failed) write.report(rowWrite.path, error.message);
  return true;
}

/** Whether a value may be the one that does not fit, where the database names no column. */
function overflows({ writable, row }: RowWrite, { attribute, type }: Column, { clue }: WriteError): boolean {
  const value = row.getDataValue(attribute);
  const declared = detailsOf(writable.entity.table.model.getAttributes()[attribute]?.type);
  if (clue?.about === 'kind') return type.kind === clue.kind;
  if (clue?.about === 'characters') return type.kind === 'text' && /\P{ASCII}/u.test(String(value));
  if (clue?.about === 'length')
    return typeof value === 'string' && !isNumeric(type) && [...value].length > clue.most;
  if (clue?.about === 'digits') {
    const scale = type.scale ?? 0;
    const isWider = Number(declared.precision) - scale > clue.most;
    const roundsUp = Math.abs(Number(value)) >= 10 ** clue.most - 0.5 / 10 ** scale;
    return isNumeric(type) && !isInteger(type) && !isWider && roundsUp;
  }
  return type.kind === 'integer' && Math.abs(Number(value)) >= 2 ** (declared.key === 'SMALLINT' ? 15 : 31);
}

function columnsInError(rowWrite: RowWrite, writeError: WriteError): Column[] {
  const { kind, names } = writeError;
  const { model, columns } = rowWrite.writable.entity.table;
  const all = [...columns.values()];
  const spelt = kind === 'unique' ? names.flatMap((name) => columnsOfIndex(model, name) ?? name) : names;
  const named = all.filter(({ name }) => spelt.includes(name));
  if (kind === 'check') return named.filter(({ type }) => type.kind === 'json');
  if (named.length > 0 || (spelt.length > 0 && kind !== 'value')) return named;
  // An update sends only the values that it changes.
  const { row, given } = rowWrite;
  const suspects = all.filter(
    ({ attribute }) => given.has(attribute) && (row.isNewRecord || hasChanged(row, attribute)),
  );
  if (kind === 'foreignKey')
    return suspects.filter(({ attribute }) => model.getAttributes()[attribute]?.references);
  if (kind === 'readOnly') return suspects;
  if (kind !== 'value') return [];
  const likely = suspects.filter((column) => overflows(rowWrite, column, writeError));
  // Of several values that are too long for some column, those that the model allows are the less likely.
  const lengthOf = ({ attribute }: Column) => detailsOf(model.getAttributes()[attribute]?.type).length;
  const { clue } = writeError;
  const declared = likely.filter((column) => clue?.about === 'length' && lengthOf(column) === clue.most);
  return [declared, likely].find((some) => some.length > 0) ?? (suspects.length === 1 ? suspects : []);
}

function uniqueMessage(entity: StoredEntity, columns: readonly Column[], error: unknown): string {
  // Sequelize gives the constraint's `msg` in place of this.
  if (
    error instanceof UniqueConstraintError &&
    error.errors.length > 0 &&
    error.message !== 'Validation error'
  )
    return error.message;
  const names = columns.flatMap((column) => fieldOfColumn(entity, column)?.name ?? []);
  const other = `Another ${entity.name}${entity.table.model.options.paranoid ? ', which may be deleted,' : ''}`;
  return `${other} has the same ${names.join(' and ') || 'values'}.`;
}

const readOnlyMessage = ({ name }: StoredEntity) =>
  `The database does not let a ${name} be written: it is a read-only view.`;

function refusalOf(rowWrite: RowWrite, code: ErrorCode, columns: readonly Column[], message: string) {
  const paths = columns.map(({ attribute }) => pathOf(rowWrite, attribute));
  const named = paths.filter((path) => path !== rowWrite.path);
  return refusal(
    code,
    (named.length > 0 ? named : [rowWrite.path]).map((path) => ({ path, message })),
  );
}

/** Another row has the same values in a unique key. */
export const conflictOn = (rowWrite: RowWrite, columns: readonly Column[], error?: unknown) =>
  refusalOf(rowWrite, 'CONFLICT', columns, uniqueMessage(rowWrite.writable.entity, columns, error));

/** What a client is told of a database's refusal to save a row, if it is about the input. */
export function explainSave(rowWrite: RowWrite, error: unknown): RequestError | undefined {
  const { entity } = rowWrite.writable;
  if (error instanceof OptimisticLockError)
    return refused('CONFLICT', rowWrite.path, `This ${entity.name} was changed while it was being written.`);
  const writeError = writeErrorOf(entity, error);
  if (
    !writeError ||
    writeError.kind === 'deadlock' ||
    writeError.kind === 'busy' ||
    writeError.kind === 'forbidden'
  )
    return undefined;
  const columns = columnsInError(rowWrite, writeError);
  if (writeError.kind === 'unique') return conflictOn(rowWrite, columns, error);
  const message = {
    foreignKey: 'It refers to a row that does not exist.',
    value: cannotStore,
    check: 'A constraint of the database does not allow these values.',
    generated: 'The database works this value out itself, so it cannot be written.',
    readOnly: readOnlyMessage(entity),
  }[writeError.kind];
  return refusalOf(rowWrite, 'BAD_USER_INPUT', columns, message);
}

/** The same where a view refuses a deletion, or even to lock the rows that `input` is for. */
export function explainReadOnly(
  entity: StoredEntity,
  input: unknown,
  error: unknown,
): RequestError | undefined {
  if (writeErrorOf(entity, error)?.kind !== 'readOnly') return undefined;
  const paths = Object.keys(input ?? {}).map((name) => ['input', name]);
  return refusal(
    'BAD_USER_INPUT',
    (paths.length > 0 ? paths : [[]]).map((path) => ({ path, message: readOnlyMessage(entity) })),
  );
}

/** The client's error for a failure that belongs to no one row: a deferred constraint, or another transaction. */
export function explainTransaction(entity: StoredEntity, error: unknown): RequestError | undefined {
  const kind = writeErrorOf(entity, error)?.kind;
  if (kind === 'deadlock' || kind === 'busy')
    return refused('CONFLICT', [], 'Another write was in the way, and nothing was written. Try again.');
  if (kind === 'forbidden') return refused('FORBIDDEN', [], 'The database does not allow you this write.');
  if (kind === 'readOnly') return undefined;
  return kind && refused('CONFLICT', [], 'A constraint of the database does not allow this write.');
}
