import type { AnyModel } from '#subgraph/tooling';
import { attributeNames, type Secret } from '../privacy/secrets.js';
import type { Reachable } from './exported.js';

/** One option of `entity`, with the reason for it. */
export interface Setting {
  /** The option, and for one such as `fields` the entry in it. */
  readonly path: readonly [option: string, entry?: string];
  readonly value: unknown;
  readonly why: string;
}

/** A function as an option's value: it runs in a trial, and is written as its source. */
export const code = (source: string): unknown =>
  Object.assign(new Function(`return ${source}`)(), { toString: () => source });

/** Why an attribute is not served: it looks secret, or its table has no such column. */
export type Ground = Secret['ground'] | 'missing';

/** How one model is going to be wrapped. It changes as trials show what is in the way. */
export class Wrapping {
  readonly model: Reachable<AnyModel>;
  readonly withheld = new Map<string, Ground>();
  /** The attributes that Sequelize added by itself, and that were taken off the model again. */
  readonly removed: string[] = [];
  /** Its database answers, and has some of the tables. */
  hasDatabase = false;
  /** The attributes whose enum has values that are named by their position. */
  readonly positionalEnums = new Set<string>();
  /** Why it cannot be wrapped at all. */
  leftOut: string | undefined;
  readonly #settings = new Map<string, Setting>();

  constructor(model: Reachable<AnyModel>) {
    this.model = model;
  }

  get label(): string {
    return this.model.value.name;
  }

  get settings(): Setting[] {
    return [...this.#settings.values()];
  }

  get attributes(): string[] {
    return attributeNames(this.model.value);
  }

  has(...path: Setting['path']): boolean {
    return this.#settings.has(path.join('.'));
  }

  /** False if the option was like that already, so that trying again would not help. */
  set(path: Setting['path'], value: unknown, why: string): boolean {
    const earlier = this.#settings.get(path.join('.'));
    if (earlier?.why.includes(why)) return false;
    const merged = earlier && path[1] && value ? { ...(earlier.value as object), ...value } : value;
    this.#settings.set(path.join('.'), { path, value: merged, why: earlier ? `${earlier.why} ${why}` : why });
    return true;
  }

  options(): Record<string, unknown> {
    const options: Record<string, unknown> = {};
    for (const { path, value } of this.#settings.values()) {
      const [option, entry] = path;
      options[option] = entry === undefined ? value : { ...(options[option] as object), [entry]: value };
    }
    return options;
  }
}
