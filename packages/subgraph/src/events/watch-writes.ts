import type { Sequelize } from 'sequelize';
import { getOrCreate } from '../get-or-create.js';
import { interceptStatements, watchedCascades } from '../model/sequelize/statements.js';
import { Recorder, type WriteListener } from './recorder.js';

const watching = new WeakMap<Sequelize, { readonly recorder: Recorder; stop(): void }>();

/** Tells a listener of committed writes until the returned function is called. Subgraphs share the hooks. */
export function watchWrites(sequelize: Sequelize, listener: WriteListener): () => void {
  const { recorder, stop } = getOrCreate(watching, sequelize, () => {
    const recorder = new Recorder(sequelize);
    watchedCascades.set(sequelize, (model) => recorder.watchesCascades(model));
    return {
      recorder,
      stop: interceptStatements(sequelize, (statement, run) => recorder.around(statement, run)),
    };
  });
  recorder.listeners.add(listener);
  return () => {
    if (!recorder.listeners.delete(listener) || recorder.listeners.size > 0) return;
    watching.delete(sequelize);
    watchedCascades.delete(sequelize);
    stop();
  };
}
