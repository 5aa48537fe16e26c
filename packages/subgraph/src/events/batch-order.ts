import { dialectOf } from '../dialects/registry.js';
import { getOrCreate } from '../get-or-create.js';
import { sequelizeOf } from '../model/sequelize/internals.js';
import type { BatchedRows } from '../model/sequelize/statements.js';
import type { Capture } from './changes.js';
import type { Journal } from './journal.js';

/** A key's cells, and the values that an instance has for them, may differ in type and in a UUID's case. */
const looseId = (key: readonly unknown[]) => JSON.stringify(key.map((part) => String(part).toLowerCase()));
const exactId = (key: readonly unknown[]) => JSON.stringify(key.map(String));

/** Holds back what the statements of a batch changed, to give it in the order in which the rows were written. */
export class BatchOrder {
  readonly #held = new WeakMap<Journal, { readonly position: number; readonly capture: Capture }[]>();

  hold(journal: Journal, batch: BatchedRows, capture: Capture): void {
    const held = getOrCreate(this.#held, journal, () => []);
    if (!capture.rows) return void held.push({ position: 0, capture });
    const { textOf = String } = dialectOf(sequelizeOf(batch.model)).images;
    const all = [...batch.positions()];
    const [exact, loose] = [exactId, looseId].map((idOf) => new Map(all.map(([key, at]) => [idOf(key), at])));
    for (const row of capture.rows) {
      const key: unknown[] = JSON.parse(row.key).map(textOf);
      const position = exact?.get(exactId(key)) ?? loose?.get(looseId(key)) ?? Number.MAX_SAFE_INTEGER;
      held.push({ position, capture: { ...capture, rows: [row] } });
    }
  }

  /** All that is held for a transaction, which is then forgotten. */
  take(journal: Journal): Capture[] {
    const held = this.#held.get(journal) ?? [];
    this.#held.delete(journal);
    return held.sort((a, b) => a.position - b.position).map(({ capture }) => capture);
  }
}
