import { getOrCreate } from '../get-or-create.js';
import type { Table } from '../model/descriptions/description.js';
import type { EventKind } from '../model/options/entity-options.js';

/** How many rows of one table a transaction can change and still send an event for each. */
export const maxEventRows = 10_000;

/** A row before or after a write. */
export interface RowState {
  readonly image: string;
  /** The table that it is in, as the writer's session has it. */
  readonly address: string;
  /** When it was read, by the database's clock, in microseconds. The row is locked, so later states have later times. */
  readonly time: number;
  /** Not soft-deleted. */
  readonly live: boolean;
}

export interface RowChange {
  readonly key: string;
  readonly before: RowState | undefined;
  readonly after: RowState | undefined;
}

/** What one statement did to one table. Without `rows`, that could not be established. */
export interface Capture {
  readonly table: Table;
  readonly rows: readonly RowChange[] | undefined;
  /** It had another search path than its Sequelize instance. */
  readonly elsewhere?: boolean;
}

/** Rows of one type to which the same happened. It travels between instances as JSON. */
export interface RowEvents {
  readonly type: string;
  readonly kind: EventKind;
  /** The table that the rows are in. The first release did not say. */
  readonly address?: string;
  readonly elsewhere?: boolean | undefined;
  readonly keys: string[];
  readonly images: string[];
  /** For each row, the time of its state. The first release sent none. */
  readonly times?: number[];
}

/** Says that events of a type, or of any type, have been missed. */
export interface Gap {
  readonly type?: string;
  readonly kind: 'gap';
  /** Set when only one tenant's events have been missed. */
  readonly address?: string | undefined;
}

export type Message = RowEvents | Gap;

/** About what a message takes in memory. */
export function sizeOfMessage(message: Message): number {
  const texts = message.kind === 'gap' ? [] : [...message.keys, ...message.images];
  return texts.reduce((sum, text) => sum + text.length + 32, 200);
}

/** A batch takes no more rows once it has this many bytes. */
export const batchBytes = 2 ** 20;

function eventOf({ before, after }: RowChange): [EventKind, RowState] | undefined {
  if (before?.image === after?.image) return undefined;
  if (before && (!after || (before.live && !after.live))) return ['deleted', before];
  return after && [!before || (after.live && !before.live) ? 'created' : 'updated', after];
}

/** A batch's values are bound in one statement, several times over where fields have rules. */
export const batchSize = ({ columns }: Table) => Math.max(1, Math.min(100, Math.floor(1000 / columns.size)));

/** The net effect of a transaction on each row: states that were never committed are never shown. */
export function messagesOf(captures: readonly Capture[]): Message[] {
  const lost = new Set(captures.filter(({ rows }) => !rows).map(({ table }) => table));
  const net = new Map<string, [Capture, RowChange]>();
  for (const capture of captures) {
    const { table, rows = [] } = capture;
    for (const row of lost.has(table) ? [] : rows) {
      const id = `${table.name} ${(row.before ?? row.after)?.address} ${row.key}`;
      const first = net.get(id)?.[1] ?? row;
      net.set(id, [capture, { ...row, before: first.before }]);
    }
  }
  const batches: RowEvents[] = [];
  const open = new Map<string, RowEvents>();
  const bytes = new Map<RowEvents, number>();
  for (const [{ table, elsewhere }, row] of net.values()) {
    const event = eventOf(row);
    if (!event) continue;
    const [kind, { image, address, time }] = event;
    const group = `${table.name} ${kind} ${address} ${elsewhere}`;
    const batch = getOrCreate(
      open,
      group,
      (): RowEvents => ({ type: table.name, kind, address, elsewhere, keys: [], images: [], times: [] }),
    );
    batch.keys.push(row.key);
    batch.times?.push(time);
    const size = batch.images.push(image);
    if (size === 1) batches.push(batch);
    const filled = (bytes.get(batch) ?? 0) + image.length;
    bytes.set(batch, filled);
    if (size === batchSize(table) || filled >= batchBytes) open.delete(group);
  }
  return [...batches, ...[...lost].map(({ name }): Gap => ({ type: name, kind: 'gap' }))];
}
