import type { Model } from 'sequelize';
import type { InputPath } from '../errors.js';
import type { Column, Table } from '../model/descriptions/description.js';
import type { Link, Values, Verb, Writable } from '../model/descriptions/writable.js';
import { expectRecord } from '../narrow.js';
import { isSaved, keyOf } from './batched.js';
import { checkSize, type Input, type Write } from './write.js';

/** What to write to one row. */
export interface Change {
  readonly input: Input;
  readonly path: InputPath;
  /** What the relation that it is written under dictates. */
  readonly fixed?: Values;
}

/** Writes a row with all that its input nests. Relations are handed this, so that imports run one way. */
export type SaveRow = (write: Write, writable: Writable, row: Model, change: Change) => Promise<void>;

/** A relation's part of a row's input. */
export interface Nested<Kind extends Link = Link> {
  readonly write: Write;
  readonly saveRow: SaveRow;
  readonly link: Kind;
  readonly table: Table;
  /** The row that has the relation. It is still new if a problem kept it from being saved. */
  readonly row: Model;
  /** The row did not exist before, so it has nothing to unlink. */
  readonly fresh: boolean;
  readonly verbs: Readonly<Partial<Record<Verb, unknown>>>;
  readonly path: InputPath;
}

/** Whether the verbs of a relation's input go together. */
export function checkVerbs(write: Write, link: Link, verbs: unknown, path: InputPath): boolean {
  const many = link.kind !== 'reference' && link.many;
  const unlink = `set: ${many ? '[]' : 'null'}`;
  const before = write.issues.length;
  if (verbs === null) write.report(path, `It cannot be null. Leave it out, or unlink with { ${unlink} }.`);
  const entries = Object.entries(verbs ?? {});
  for (const [verb, value] of entries) {
    if (value === null && (many || verb !== 'set')) write.report([...path, verb], 'It cannot be null.');
    if (Array.isArray(value)) checkSize(write.request.limits, value.length);
  }
  if (entries.length > 1 && !many) write.report(path, 'A to-one relation takes one verb at a time.');
  if (entries.length > 1 && many && entries.some(([verb]) => verb === 'set'))
    write.report(path, '"set" says all that is linked, so it cannot stand beside another verb.');
  return write.issues.length === before;
}

/** What a verb was given, one item at a time. A to-one has at most one. */
export function itemsOf({ verbs, path }: Nested, verb: Verb): [Input, InputPath][] {
  const value = verbs[verb];
  if (Array.isArray(value)) return value.map((item, index) => [item, [...path, verb, index]]);
  return value ? [[expectRecord(value), [...path, verb]]] : [];
}

/** What the relation's rows refer to its own row by. Undefined if that row was not saved, or lacks a value. */
export const parentKey = async ({ write, row }: Nested, columns: readonly Column[]) =>
  isSaved(write, row) ? keyOf(write, row, columns) : undefined;

/** Values for some columns, in order. Without a key they are not known yet. */
export const valuesFor = (columns: readonly Column[], key: readonly unknown[] | undefined): Values =>
  Object.fromEntries(columns.map(({ attribute }, index) => [attribute, key?.[index]]));

export const nullsFor = (columns: readonly Column[]): Values =>
  Object.fromEntries(columns.map(({ attribute }) => [attribute, null]));

/** An item of a list of updates, without the key that says which row it is for. */
export function withoutKey({ key }: Writable, item: Input): Input {
  const names = key?.parts.map(({ argument }) => argument) ?? [];
  return Object.fromEntries(Object.entries(item).filter(([name]) => !names.includes(name)));
}

export const newRow = ({ entity }: Writable): Model => entity.table.model.build();
