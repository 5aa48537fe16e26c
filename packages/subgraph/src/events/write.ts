import { QueryTypes, type Sequelize } from 'sequelize';
import {
  bareName,
  foreignKeysTo,
  tablesNamedIn,
  withDependents,
} from '../model/descriptions/foreign-keys.js';
import type { AnyModel } from '../model/sequelize/internals.js';
import { modelOf, quotedTable } from '../model/sequelize/internals.js';
import type { SentStatement } from '../model/sequelize/statements.js';

/** A statement that a model generated to change its own table. */
export interface ModelWrite {
  readonly verb: 'insert' | 'update' | 'delete';
  readonly model: AnyModel;
  readonly statement: SentStatement;
}

const selectExpression = /^[\s(]*(SELECT|SHOW|PRAGMA|DESCRIBE|SET|START|BEGIN)\b/i;
const writing = /\b(INSERT|UPDATE|DELETE|TRUNCATE|REPLACE|MERGE|DROP|ALTER|COPY|LOAD)\b/i;
// Not anchored: on PostgreSQL, findOrCreate wraps its insert in a function.
const head = /\b(?:(INSERT)[A-Z ]* INTO|(UPDATE)|DELETE FROM|TRUNCATE) +/;

/** Whether the text is one statement that only reads. In a list of statements, a later one might write. */
export const isRead = (text: string) => selectExpression.test(text) && !/;\s*\S/.test(text);

export function modelWriteOf(statement: SentStatement): ModelWrite | undefined {
  const { text, options } = statement;
  const match = head.exec(text);
  if (!match || options.type === QueryTypes.RAW || options.type === QueryTypes.SELECT) return undefined;
  // Hooks hand their options on to other models, so the text decides which of these is being written.
  const model = [statement.batch?.model, options.instance && modelOf(options.instance), options.model].find(
    (each) => each && text.startsWith(quotedTable(each), match.index + match[0].length),
  );
  return model && { verb: match[1] ? 'insert' : match[2] ? 'update' : 'delete', model, statement };
}

export const mayConflict = ({ statement: { options } }: ModelWrite) =>
  Boolean(options.updateOnDuplicate || options.ignoreDuplicates);

function mayCascade(sequelize: Sequelize, write: ModelWrite): boolean {
  const { verb, model, statement } = write;
  if (verb === 'insert' && !mayConflict(write)) return false;
  const set =
    verb === 'update' && statement.options.fields?.map((name) => model.getAttributes()[name]?.field);
  return !set || foreignKeysTo(sequelize, bareName(model)).some(({ key }) => set.includes(key));
}

/** The tables that a statement may change. For SQL that no model generated, those are all that it names. */
export function tablesWritten(sequelize: Sequelize, text: string, write: ModelWrite | undefined) {
  if (!write) return withDependents(sequelize, writing.test(text) ? tablesNamedIn(sequelize, text) : []);
  const own = [bareName(write.model)];
  return mayCascade(sequelize, write) ? withDependents(sequelize, own) : new Set(own);
}
