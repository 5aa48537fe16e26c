import { defined } from '../../defined.js';
import type { Relation, StoredEntity } from '../../model/descriptions/description.js';
import { toStored } from '../../model/descriptions/stored-values.js';
import { Statement } from '../../sql/statement.js';
import { Batch } from '../fetching/batch.js';
import type { LoadedRow } from '../fetching/loaded-rows.js';
import { Projection } from '../fetching/projection.js';
import { type ConnectionPage, type PageNeeds, PageReader, rowsOfPages } from '../fetching/read-page.js';
import type { Request } from '../request/request.js';
import { fetchGroups, planObject } from './plan-aggregates.js';
import { planOneRow } from './plan-lists.js';
import type { Planner, SelectedField } from './planner.js';
import { type BatchRead, resultsOf, type SelectionPlanner, weightOf } from './selection-plan.js';

/** Gives something for each row of all the pages: its node, or its link row. */
type RowsRead = (request: Request, loadedRows: readonly LoadedRow[], batch: Batch) => Promise<unknown[]>;

/** One parent's connection, with everything read that it shows. */
interface LoadedConnection {
  readonly page: ConnectionPage;
  readonly totalCount: unknown;
  /** What each rows read gave, and where in that this page starts. */
  readonly values: readonly unknown[][];
  readonly start: number;
}

/** Finds each row's link by the keys of its two ends. */
function linkRead(read: BatchRead, { joinPath }: Relation, projection: Projection): RowsRead {
  const [link, target] = [joinPath[0], defined(joinPath[1])];
  const cell = projection.add(defined(target.to[0]));
  const columns = [...link.to, ...target.from];
  const sources = [link.sources?.[0], target.table];
  const joinStep = { ...link, sources, from: [...link.from, ...target.to], to: columns };
  return async (request, loadedRows, parents) => {
    const batch = new Batch([joinStep]);
    const keyIndexes = loadedRows.map(({ keyIndex, cells, weight }) =>
      batch.add(
        [...(parents.keys[keyIndex] ?? []), toStored(defined(target.from[0]).type, cells[cell])],
        weight,
      ),
    );
    const links = await read(request, batch, {});
    return keyIndexes.map((keyIndex) => links[keyIndex]);
  };
}

export function planConnection(
  planSelection: SelectionPlanner,
  planner: Planner,
  entity: StoredEntity,
  selected: SelectedField,
  relation?: Relation,
): BatchRead {
  const projection = new Projection(entity.table);
  const reads: RowsRead[] = [];
  const needs: PageNeeds = { cursors: false, hasNextPage: false, hasPreviousPage: false };
  let [paged, counted] = [false, false];

  const planRows = ({ name, nodes }: SelectedField): number => {
    if (name === 'through' && relation?.through) {
      return (
        reads.push(
          linkRead(planOneRow(planSelection(planner, relation.through, nodes), false), relation, projection),
        ) - 1
      );
    }
    const selectionPlan = planSelection(planner, entity, nodes, projection);
    return reads.push((request, loadedRows) => resultsOf(request, selectionPlan, loadedRows)) - 1;
  };
  const planEdge = (field: SelectedField) => {
    needs.cursors ||= field.name === 'cursor';
    const read = field.name === 'cursor' ? undefined : planRows(field);
    return ([{ page, values, start }, index]: [LoadedConnection, number]) =>
      read === undefined ? page.cursorOf(defined(page.loadedRows[index])) : values[read]?.[start + index];
  };
  const planPageInfo = ({ name }: SelectedField) => {
    if (name === 'hasNextPage' || name === 'hasPreviousPage') {
      needs[name] = true;
      return ({ page }: LoadedConnection) => page[name];
    }
    needs.cursors = true;
    return ({ page }: LoadedConnection) => {
      const loadedRow = name === 'startCursor' ? page.start : page.end;
      return loadedRow ? page.cursorOf(loadedRow) : null;
    };
  };
  const build = planObject<LoadedConnection>(planner, selected, (field) => {
    counted ||= field.name === 'totalCount';
    if (field.name === 'totalCount') return ({ totalCount }) => totalCount;
    paged = true;
    if (field.name === 'pageInfo') return planObject(planner, field, planPageInfo);
    if (field.name === 'edges') {
      const edge = planObject(planner, field, planEdge);
      return (loaded, responseState, weight) =>
        loaded.page.loadedRows.map((_, index) => edge([loaded, index], responseState, weight));
    }
    const read = planRows(field);
    return ({ page, values, start }) => values[read]?.slice(start, start + page.loadedRows.length);
  });

  return async (request, batch, args) => {
    const reader = new PageReader(request, entity, batch, args);
    const readCounts = async () => {
      // The page's statement goes out first, since the levels below wait for it.
      await new Promise((resolve) => process.nextTick(resolve));
      // Counting does not look at the ordering or the cursors, and must not start if they are wrong.
      await reader.check(new Statement(request, entity.table));
      return fetchGroups(request, batch, { entity, wanted: [['count']], filter: args.filter });
    };
    const readPages = async () => {
      const pages = paged ? await reader.read(projection, needs) : [];
      const loadedRows = rowsOfPages(pages);
      if (reads.length === 0) request.responseState.countRows(weightOf(loadedRows));
      return { pages, values: await Promise.all(reads.map((read) => read(request, loadedRows, batch))) };
    };
    const [{ pages, values }, counts] = await Promise.all([readPages(), counted ? readCounts() : undefined]);
    const totals = new Map(counts?.keyIndexes.map((keyIndex, index) => [keyIndex, counts.rows[index]?.[0]]));
    let start = 0;
    return batch.keys.map((_, keyIndex) => {
      const page = pages[keyIndex] as ConnectionPage;
      const connection = build(
        { page, values, start, totalCount: totals.get(keyIndex) ?? 0 },
        request.responseState,
        defined(batch.weights[keyIndex]),
      );
      start += paged ? page.loadedRows.length : 0;
      return connection;
    });
  };
}
