import type { Column, Relation, StoredEntity } from '../model/description.js';
import { toStored } from '../model/stored-values.js';
import { Statement } from '../sql/statement.js';
import { Batch } from './batch.js';
import { Layout } from './layout.js';
import { fetchGroups, planObject } from './plan-aggregates.js';
import { oneRead } from './plan-lists.js';
import type { Planner, Selected } from './planner.js';
import { type ConnectionPage, type PageNeeds, PageReader, sourcesOf } from './read-page.js';
import type { Request } from './request.js';
import { type BatchRead, resultsOf, type ShapePlanner } from './shape.js';
import type { Source } from './sources.js';

/** Gives something for each row of all the pages: its node, or its link row. */
type RowsRead = (request: Request, sources: readonly Source[], batch: Batch) => Promise<unknown[]>;

/** One slot's connection, with everything read that it shows. */
interface Loaded {
  readonly page: ConnectionPage;
  readonly totalCount: unknown;
  /** What each rows read gave, and where in that this page starts. */
  readonly values: readonly unknown[][];
  readonly start: number;
}

/** Finds each row's link by the keys of its two ends. */
function linkRead(read: BatchRead, { hops }: Relation, layout: Layout): RowsRead {
  const [link, target] = hops as [Relation['hops'][0], Relation['hops'][0]];
  const cell = layout.add(target.to[0] as Column);
  const columns = [...link.to, ...target.from];
  return async (request, sources, parents) => {
    const batch = new Batch([{ ...link, from: columns, to: columns }]);
    const slots = sources.map(({ slot, cells, weight }) =>
      batch.add(
        [...(parents.keys[slot] ?? []), toStored((target.from[0] as Column).type, cells[cell])],
        weight,
      ),
    );
    const links = await read(request, batch, {});
    return slots.map((slot) => links[slot]);
  };
}

export function planConnection(
  planShape: ShapePlanner,
  planner: Planner,
  entity: StoredEntity,
  selected: Selected,
  relation?: Relation,
): BatchRead {
  const layout = new Layout(entity.table);
  const reads: RowsRead[] = [];
  const needs: PageNeeds = { cursors: false, hasNextPage: false, hasPreviousPage: false };
  let [paged, counted] = [false, false];

  const planRows = ({ name, nodes }: Selected): number => {
    if (name === 'through' && relation?.through) {
      return (
        reads.push(linkRead(oneRead(planShape(planner, relation.through, nodes), false), relation, layout)) -
        1
      );
    }
    const shape = planShape(planner, entity, nodes, layout);
    return reads.push((request, sources) => resultsOf(request, shape, sources)) - 1;
  };
  const planEdge = (field: Selected) => {
    needs.cursors ||= field.name === 'cursor';
    const read = field.name === 'cursor' ? undefined : planRows(field);
    return ([{ page, values, start }, index]: [Loaded, number]) =>
      read === undefined ? page.cursorOf(page.sources[index] as Source) : values[read]?.[start + index];
  };
  const planPageInfo = ({ name }: Selected) => {
    if (name === 'hasNextPage' || name === 'hasPreviousPage') {
      needs[name] = true;
      return ({ page }: Loaded) => page[name];
    }
    needs.cursors = true;
    return ({ page }: Loaded) => {
      const source = name === 'startCursor' ? page.start : page.end;
      return source ? page.cursorOf(source) : null;
    };
  };
  const build = planObject<Loaded>(planner, selected, (field) => {
    counted ||= field.name === 'totalCount';
    if (field.name === 'totalCount') return ({ totalCount }) => totalCount;
    paged = true;
    if (field.name === 'pageInfo') return planObject(planner, field, planPageInfo);
    if (field.name === 'edges') {
      const edge = planObject(planner, field, planEdge);
      return (loaded, answer) => loaded.page.sources.map((_, index) => edge([loaded, index], answer));
    }
    const read = planRows(field);
    return ({ page, values, start }) => values[read]?.slice(start, start + page.sources.length);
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
      const pages = paged ? await reader.read(layout, needs) : [];
      const sources = sourcesOf(pages);
      if (reads.length === 0) request.answer.countRows(sources.reduce((sum, { weight }) => sum + weight, 0));
      return { pages, values: await Promise.all(reads.map((read) => read(request, sources, batch))) };
    };
    const [{ pages, values }, counts] = await Promise.all([readPages(), counted ? readCounts() : undefined]);
    const totals = new Map(counts?.slots.map((slot, index) => [slot, counts.rows[index]?.[0]]));
    let start = 0;
    return batch.keys.map((_, slot) => {
      const page = pages[slot] as ConnectionPage;
      const connection = build({ page, values, start, totalCount: totals.get(slot) ?? 0 }, request.answer);
      start += paged ? page.sources.length : 0;
      return connection;
    });
  };
}
