import { type FieldNode, GraphQLError, isAbstractType, isObjectType } from 'graphql';
import { defined } from '../../defined.js';
import { nothing } from '../../fragment.js';
import { getOrCreate } from '../../get-or-create.js';
import type { RelationField } from '../../model/descriptions/description.js';
import { expectList } from '../../narrow.js';
import { compileFilter } from '../../sql/filter.js';
import { compileOrdering } from '../../sql/ordering.js';
import { selectGroups } from '../../sql/select-groups.js';
import { main, type Reader, Statement } from '../../sql/statement.js';
import type { Arguments } from '../engine.js';
import { Batch } from '../fetching/batch.js';
import { hasCursor, PageReader } from '../fetching/read-page.js';
import { pageOf } from '../fetching/read-rows.js';
import type { Request } from '../request/request.js';
import { argumentsOf, isConstant } from './arguments.js';
import { type Planner, type SelectedField, typeNameOf } from './planner.js';

/** A to-many somewhere in a selection that is given arguments. */
interface NestedField {
  readonly selected: SelectedField;
  readonly field: RelationField;
  /** None of its arguments holds a variable. */
  readonly constant: boolean;
}

/** Visits each field of the document once, however often fragments repeat it. */
function nestedFields(planner: Planner, typeName: string, nodes: readonly FieldNode[]): Set<NestedField> {
  const { schema, entities, handWritten } = planner.engine;
  const found = new Set<NestedField>();
  const seen = new Map<FieldNode, Set<string>>();
  const pending = nodes.map((node): [string, FieldNode] => [typeName, node]);
  for (const [name, parent] of pending) {
    const types = getOrCreate(seen, parent, () => new Set());
    if (types.has(name)) continue;
    types.add(name);
    const type = schema.getType(name);
    if (isAbstractType(type))
      for (const each of schema.getPossibleTypes(type)) pending.push([each.name, parent]);
    if (!isObjectType(type)) continue;
    for (const selected of planner.select(name, [parent])) {
      const node = defined(selected.nodes[0]);
      if (!node.selectionSet) continue;
      for (const each of selected.nodes) pending.push([typeNameOf(selected), each]);
      const field = entities.get(name)?.fields.get(selected.name);
      if (field?.kind === 'relation' && node.arguments?.length && !handWritten.has(`${name}.${field.name}`))
        found.add({ selected, field, constant: isConstant(node) });
    }
  }
  return found;
}

/** Builds statements that never run, so it asks no rule or hook, except for the order that a cursor is of. */
const dryRunReader = (request: Request, args: Arguments): Reader => ({
  limits: request.limits,
  operators: request.operators,
  rows: async () => nothing,
  defaultOrder: async (table) => (hasCursor(args) ? request.defaultOrder(table) : undefined),
  assertComparable: async () => {},
  isWithheld: async (table, column) => hasCursor(args) && request.isWithheld(table, column),
  isIndexed: async () => false,
  hasPrimaryKey: async () => false,
  isNonText: async () => true,
  isDayOnly: async () => true,
  isOfType: async () => false,
  hasKeyIndex: async () => false,
});

async function dryRun(request: Request, { family, relation }: RelationField, args: Arguments) {
  const { target: entity, joinPath } = relation;
  const statement = new Statement(dryRunReader(request, args), entity.table);
  const row = { statement, entity, alias: main };
  if (family === 'list' || family === 'groups') pageOf(args, request.limits);
  if (family === 'groups') {
    await selectGroups(statement, undefined, { ...args, entity, wanted: [] });
    return;
  }
  if (args.filter) await compileFilter(row, args.filter, ['filter']);
  if (family === 'connection')
    await new PageReader(request, entity, new Batch(joinPath), args).check(statement);
  else if (args.orderBy) await compileOrdering(row, expectList(args.orderBy));
}

const argumentErrorCodes: readonly unknown[] = ['BAD_USER_INPUT', 'LIMIT_EXCEEDED', 'UNSUPPORTED'];

async function checkEach(request: Request, unchecked: Set<NestedField>): Promise<void> {
  for (const nested of unchecked) {
    try {
      const args = argumentsOf(nested.selected, request);
      await dryRun(request, nested.field, args);
      if (nested.constant && !hasCursor(args)) unchecked.delete(nested);
    } catch (error) {
      // Anything else, such as a caller's lack of rights, is raised in the field's own place.
      if (!(error instanceof GraphQLError && argumentErrorCodes.includes(error.extensions.code))) continue;
      throw new GraphQLError(error.message, { nodes: nested.selected.nodes, extensions: error.extensions });
    }
  }
}

const uncheckedBelow = (planner: Planner, typeName: string, nodes: readonly FieldNode[]) =>
  planner.once(nodes, `arguments below ${typeName}`, () => nestedFields(planner, typeName, nodes));

/** Whether `checkNestedArguments` has anything to check. */
export const hasNestedArguments = (planner: Planner, typeName: string, nodes: readonly FieldNode[]) =>
  uncheckedBelow(planner, typeName, nodes).size > 0;

/**
 * Refuses a bad argument anywhere below some field nodes, before any statement runs and whether or not
 * rows would reach it. Arguments that are written out are checked once for all requests.
 */
export function checkNestedArguments(
  request: Request,
  planner: Planner,
  typeName: string,
  nodes: readonly FieldNode[],
): Promise<void> | undefined {
  const unchecked = uncheckedBelow(planner, typeName, nodes);
  return unchecked.size > 0 ? checkEach(request, unchecked) : undefined;
}
