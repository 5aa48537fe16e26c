import { badInput, type InputPath } from '../errors.js';
import { inTurn, type Row } from './filter.js';
import { comparableField, type Measure } from './measures.js';
import type { Statement } from './statement.js';
import { comparableRelation, measuresOfRelation, ofFirstRow, rowsOf } from './subqueries.js';
import { columnTerm, type Term, termOf } from './terms.js';

/** GraphQL does not keep the order of an input object's fields, so each object holds one. */
export function theOnly<Item>(items: readonly Item[], path: InputPath): Item {
  if (items.length === 1) return items[0] as Item;
  throw badInput(path, 'name one field here, and list several in order: [{ a: ASC }, { b: DESC }].');
}

export function measureTerm(
  { dialect }: Statement,
  [measure, direction, path]: [Measure, unknown, InputPath],
): Term {
  return termOf(dialect, { ...measure, id: path.slice(2).join('.') }, direction as string);
}

async function compileTerm(
  { statement, entity, alias }: Row,
  input: unknown,
  outer: InputPath,
): Promise<Term> {
  const [name, value, path] = theOnly(statement.entries(input, outer), outer);
  if (entity.fields.get(name)?.kind === 'value') {
    const { column } = await comparableField(statement, entity, name, path);
    return columnTerm(statement, entity.table, alias, column, value as string);
  }
  const { relation, aggregated } = await comparableRelation(statement, entity, name, path);
  if (aggregated) {
    return measureTerm(
      statement,
      theOnly(await measuresOfRelation(statement, relation, alias, value, path), path),
    );
  }
  const rows = await rowsOf(statement, relation, alias);
  const term = await compileTerm({ statement, entity: relation.target, alias: rows.alias }, value, path);
  const first = await ofFirstRow(statement, relation, rows, term.sql);
  return { ...term, id: `${name}.${term.id}`, sql: first, nullable: true, column: undefined };
}

/** An `orderBy` argument as terms. */
export function compileOrdering(row: Row, orderBy: readonly unknown[]): Promise<Term[]> {
  return inTurn(orderBy, (input, index) => compileTerm(row, input, ['orderBy', index]));
}
