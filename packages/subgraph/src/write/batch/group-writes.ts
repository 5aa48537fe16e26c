import { defined } from '../../defined.js';
import type { Column } from '../../model/descriptions/description.js';
import { isExact, nameOf, PendingKey, type QueuedWrite, sameForm } from './queued-write.js';

/** Whether a table is known to have had a value in a column before any of the queued writes. */
export type Exists = (table: string, column: string, value: unknown) => boolean;

/** The writes that share a statement. */
interface Group {
  readonly writes: QueuedWrite[];
  /** The tables that they refer to by values which a queued insert might be the first to store. */
  readonly guesses: Set<string>;
}

function guessesOf(
  { into: { facts }, cells, row, verb }: QueuedWrite,
  filled: ReadonlySet<string>,
  exists: Exists,
): string[] {
  if (verb === 'delete' || !facts.foreignKeys.some(({ target }) => filled.has(target))) return [];
  return facts.foreignKeys.flatMap(({ column: name, target, key }) => {
    if (!filled.has(target)) return [];
    const column = [...cells.keys()].find((each) => nameOf(each) === name);
    // A new row takes the column's default, which may be anything.
    if (!column) return verb === 'insert' && facts.defaults.has(name) ? target : [];
    const value = row.dataValues[column.attribute];
    const isSafe =
      value === null ||
      (key && (value instanceof PendingKey || exists(target, key, sameForm(column, value))));
    return isSafe ? [] : target;
  });
}

/** Whether a deletion leaves no unique value free for some inserts, so that it does not matter which comes first. */
function freesNothing(deletion: QueuedWrite, inserts: readonly QueuedWrite[]): boolean {
  const { table, facts } = deletion.into;
  const differs = (column: Column) => {
    if (table.model.getAttributes()[column.attribute]?.autoIncrement) return !facts.reusesKeys;
    const freed = sameForm(column, deletion.row.dataValues[column.attribute]);
    return inserts.every(
      ({ row }) => ![undefined, freed].includes(sameForm(column, row.dataValues[column.attribute])),
    );
  };
  const columns = [...table.columns.values()].filter(isExact);
  return facts.uniques.every((index) =>
    columns.some((each) => index.columns.includes(nameOf(each)) && differs(each)),
  );
}

/** Whether a write comes out the same if it is sent before a group of earlier ones. */
function mayOvertake(write: QueuedWrite, guesses: readonly string[], group: Group): boolean {
  const other = defined(group.writes[0]);
  const [own, theirs] = [write.into.facts.id, other.into.facts.id];
  if ([write, other].some(({ verb, isEntangled }) => verb === 'delete' && isEntangled)) return false;
  if (write.verb === 'insert' && group.guesses.has(own)) return false;
  if (other.verb === 'insert' && guesses.includes(theirs)) return false;
  if (own !== theirs) return true;
  if (write.isEntangled || other.isEntangled) return false;
  if (write.verb === 'update' || other.verb === 'update') return true;
  // Inserts keep their order, which their generated keys follow.
  if (write.verb === 'insert')
    return other.verb === 'delete' && group.writes.every((each) => freesNothing(each, [write]));
  return other.verb === 'delete' || freesNothing(write, group.writes);
}

function mayJoin(write: QueuedWrite, { writes, guesses }: Group): boolean {
  const { into, verb, signature } = defined(writes[0]);
  // Some databases check a foreign key only once the statement has stored all its rows.
  const isGuessed = verb === 'insert' && guesses.has(into.facts.id);
  return into === write.into && verb === write.verb && signature === write.signature && !isGuessed;
}

/**
 * Sorts writes into as few statements as keep their outcome. If these all succeed, the writes would have succeeded
 * in turn, and left the same rows.
 */
export function groupWrites(writes: readonly QueuedWrite[], exists: Exists): QueuedWrite[][] {
  const filled = new Set(writes.filter(({ verb }) => verb === 'insert').map(({ into }) => into.facts.id));
  const groups: Group[] = [];
  const places = new Map<QueuedWrite, number>();
  for (const write of writes) {
    const guesses = guessesOf(write, filled, exists);
    let earliest = 0;
    for (const cell of write.cells.values())
      if (cell instanceof PendingKey) earliest = Math.max(earliest, (places.get(cell.source) ?? -1) + 1);
    let place = groups.length;
    for (let at = groups.length - 1; at >= earliest; at--) {
      const group = defined(groups[at]);
      if (mayJoin(write, group)) place = at;
      if (place === at || !mayOvertake(write, guesses, group)) break;
    }
    groups[place] ??= { writes: [], guesses: new Set() };
    groups[place]?.writes.push(write);
    for (const table of guesses) groups[place]?.guesses.add(table);
    places.set(write, place);
  }
  return groups.map((group) => group.writes);
}
