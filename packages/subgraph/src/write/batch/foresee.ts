import { getOrCreate } from '../../get-or-create.js';
import type { Column, StoredEntity } from '../../model/descriptions/description.js';
import { toStored } from '../../model/descriptions/stored-values.js';
import type { Link, Writable } from '../../model/descriptions/writable.js';
import { isKeyKind } from './queued-write.js';

type Fields = Readonly<Record<string, unknown>>;

const itemsIn = (value: unknown): Fields[] =>
  [value].flat().filter((item): item is Fields => Object(item) === item);

/**
 * The keys that a mutation's arguments mention, so that their rows can be read together. It runs none of the
 * application's code, and is only a guess: a row that it misses is read when its turn comes.
 */
export class Foresight {
  readonly #keys = { locked: new Map<Column, Set<unknown>>(), unlocked: new Map<Column, Set<unknown>>() };
  /** Some list has more than one item. */
  hasMany = false;

  keysFor(column: Column, lock: boolean): Iterable<unknown> {
    return this.#keys[lock ? 'locked' : 'unlocked'].get(column) ?? [];
  }

  #note(column: Column, given: unknown, lock: boolean): void {
    const value = isKeyKind(column) && !column.parse ? toStored(column.type, given ?? undefined) : undefined;
    if (value !== undefined)
      getOrCreate(this.#keys[lock ? 'locked' : 'unlocked'], column, () => new Set()).add(value);
  }

  #noteKeys({ keys }: StoredEntity, item: Fields, lock: boolean): void {
    for (const { parts } of keys)
      for (const { column, argument } of parts) this.#note(column, item[argument], lock);
  }

  #noteLink(link: Link, verbs: Fields): void {
    if (link.kind === 'reference') return;
    for (const [verb, value] of Object.entries(verbs)) {
      // An upsert looks for its row among those that the items before it have written.
      if (verb === 'upsert') continue;
      if (verb === 'create' || verb === 'update')
        this.noteInputs(link.target, value, verb === 'update' && link.many);
      else
        for (const item of itemsIn(value)) this.#noteKeys(link.target.entity, item, link.kind === 'children');
      // These may also unlink any number of rows.
      this.hasMany ||= link.many && (verb === 'set' || itemsIn(value).length > 1);
    }
  }

  /** `keyed` says that each input also names its row. */
  noteInputs({ entity, values, links, foreignKeys }: Writable, inputs: unknown, keyed: boolean): void {
    const raws = foreignKeys.flatMap(({ from, to }) =>
      [...values].flatMap(([name, { field }]) => {
        const column = field.column && to[from.indexOf(field.column)];
        return column ? { name, column } : [];
      }),
    );
    const items = itemsIn(inputs);
    this.hasMany ||= items.length > 1;
    for (const item of items) {
      if (keyed) this.#noteKeys(entity, item, true);
      for (const { name, column } of raws) this.#note(column, item[name], false);
      for (const link of links.values()) if (item[link.name]) this.#noteLink(link, Object(item[link.name]));
    }
  }
}
