import type { Sequelize } from 'sequelize';
import type { AnyModel } from '#subgraph/tooling';
import { isFromSequelize7, sequelize7 } from '#subgraph/tooling';
import { UsageError } from '../errors.js';
import { connect, type NewSubgraph } from './connect.js';
import { distinct, type Exported, isModel, type LoadedFile, type Reachable } from './exported.js';
import { applyTo, type Initialiser, initialiserIn } from './initialisers.js';
import { shown } from './locate.js';
import { quoted, type SourceFile } from './source-file.js';

export interface FoundModels {
  readonly models: readonly Reachable<AnyModel>[];
  /** The statements that must run before the models can be used. */
  setUp(file: SourceFile): string[];
  readonly todo?: string | undefined;
}

// By shape, since the user's copy of Sequelize need not be ours.
const isInstance = (value: unknown): value is Sequelize =>
  typeof value === 'object' && typeof (value as Sequelize | null)?.getQueryInterface === 'function';

function instancesIn(exported: readonly Exported[]): Reachable<Sequelize>[] {
  const direct = exported.flatMap(({ value, code }) => (isInstance(value) ? { value, code } : []));
  const behindModels = exported.flatMap(({ value, code }) =>
    isModel(value) && value.sequelize
      ? {
          value: value.sequelize,
          code: (file: SourceFile) => `${code(file)}.sequelize${file.typed ? '!' : ''}`,
        }
      : [],
  );
  return distinct([...direct, ...behindModels]);
}

function modelsOf(instance: Reachable<Sequelize>, exported: readonly Exported[]): Reachable<AnyModel>[] {
  return Object.entries(instance.value.models).map(([name, model]) => {
    const own = exported.find(({ value }) => value === model);
    const code = (file: SourceFile) =>
      own && !(own.nested && file.typed) ? own.code(file) : `${instance.code(file)}.model(${quoted(name)})`;
    return { value: model, code };
  });
}

function initialise(
  initialiser: Initialiser,
  own: Reachable<Sequelize> | undefined,
  exported: readonly Exported[],
  service: NewSubgraph,
): FoundModels {
  let local = '';
  const connection = own ? undefined : connect(service, initialiser.package);
  const instance = own ?? { value: connection?.value as Sequelize, code: () => local };
  const applied = applyTo(instance.value, initialiser);
  const setUp = (file: SourceFile) => {
    local = own ? own.code(file) : file.declare('sequelize');
    return [...(connection?.declare(file, local) ?? []), applied.code(file, local)];
  };
  return { models: modelsOf(instance, exported), setUp, todo: connection?.todo };
}

function nothingFound(files: readonly LoadedFile[], hasInstance: boolean): UsageError {
  const where = files.map(({ path }) => shown(path)).join(', ');
  if (hasInstance) {
    return new UsageError(
      `The Sequelize instance of ${where} has no models. Add the files that define them to --models.`,
    );
  }
  return new UsageError(
    `No Sequelize instance or model is exported by ${where}. Name a file that exports your instance, its ` +
      'models or an initModels function. If a function of yours sets them up, write a file that calls it ' +
      'and exports the instance.',
  );
}

/** The models of every Sequelize instance that some files lead to. */
export function findModels(files: readonly LoadedFile[], service: NewSubgraph): FoundModels {
  const exported = files.flatMap((file) => file.exported).sort((a, b) => Number(a.nested) - Number(b.nested));
  const newer = exported.find(({ value }) => isFromSequelize7(value));
  if (newer) throw new Error(`${shown(newer.path)}: ${sequelize7}`);
  const instances = instancesIn(exported);
  const models = instances.flatMap((instance) => modelsOf(instance, exported));
  const initialiser = models.length === 0 && initialiserIn(exported);
  const found = initialiser
    ? initialise(initialiser, instances[0], exported, service)
    : { models, setUp: () => [] };
  if (found.models.length === 0) throw nothingFound(files, instances.length > 0);
  if (service.database && instances.length > 0)
    throw new UsageError('These models have a Sequelize instance of their own, so leave --database out.');
  return found;
}
