import type { Sequelize } from 'sequelize';
import { interceptStatements } from './model/sequelize/statements.js';
import type { Observations, Observers } from './observers.js';

/** The Sequelize option that says for which request a model's method was called. */
export const calledFor = Symbol('request');

interface ObservedRequest {
  readonly engine: { readonly observers: Observers };
  readonly context: unknown;
}

/** Sequelize writes keys into some statements. Quoting differs by dialect, so the text ends at a string. */
const withoutValues = (text: string) => text.replace(/'[\s\S]*/, '…').replace(/(?<![\w$])\d+(\.\d+)?/g, '?');

function intercept(sequelize: Sequelize, observers: Observers): () => void {
  return interceptStatements(sequelize, async ({ text, options }, run) => {
    const caller: ObservedRequest | undefined = Reflect.get(options, calledFor);
    if (caller?.engine.observers !== observers) return run();
    const startTime = performance.now();
    let error: unknown;
    try {
      return await run();
    } catch (thrown) {
      error = thrown;
      throw thrown;
    } finally {
      const duration = performance.now() - startTime;
      const [sql, dialect] = [withoutValues(text), sequelize.getDialect()];
      observers.tell('statement', {
        sql,
        dialect,
        route: 'sequelize',
        startTime,
        duration,
        error,
        context: caller.context,
      });
    }
  });
}

/**
 * Makes `subgraph.on`. Writes, and reads that need instances, are sent by Sequelize, so for as long as
 * statements are watched it has a hook that reports them.
 */
export function observing(observers: Observers, databases: readonly Sequelize[]) {
  const watchers = new Set<unknown>();
  let hooks: (() => void)[] = [];
  return <Name extends keyof Observations>(name: Name, listener: (event: Observations[Name]) => void) => {
    const remove = observers.add(name, listener);
    if (name !== 'statement') return remove;
    if (watchers.size === 0) hooks = databases.map((sequelize) => intercept(sequelize, observers));
    watchers.add(remove);
    return () => {
      remove();
      if (watchers.delete(remove) && watchers.size === 0) for (const unhook of hooks) unhook();
    };
  };
}
