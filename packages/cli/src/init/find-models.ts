import type { Model, ModelStatic, Sequelize } from 'sequelize';
import { messageOf, UsageError } from '../errors.js';
import { connect, type Service } from './connect.js';
import type { Exported, LoadedFile, Reachable } from './exported.js';
import { shown } from './locate.js';
import { bracketed, quoted, type SourceFile } from './source-file.js';

export type AnyModel = ModelStatic<Model>;

export interface FoundModels {
  readonly models: readonly Reachable<AnyModel>[];
  /** The statements that must run before the models can be used. */
  setUp(file: SourceFile): string[];
  readonly todo?: string | undefined;
}

// By shape, since the user's copy of Sequelize need not be ours.
const isInstance = (value: unknown): value is Sequelize =>
  typeof value === 'object' && typeof (value as Sequelize | null)?.getQueryInterface === 'function';

const isModel = (value: unknown): value is AnyModel =>
  typeof value === 'function' && 'findAll' in value && 'getAttributes' in value;

/** sequelize-typescript's `@Table` leaves the model's name in its metadata. */
function isDecorated(value: unknown): boolean {
  const { getOwnMetadata } = Reflect as { getOwnMetadata?(key: string, target: object): unknown };
  return (
    isModel(value) && !value.sequelize && Boolean(getOwnMetadata?.('sequelize:modelName', value.prototype))
  );
}

const distinct = <Item extends Reachable>(items: readonly Item[]) =>
  items.filter(({ value }, index) => items.findIndex((other) => other.value === value) === index);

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

/** A way to put models on an instance, for files that leave that to the application. */
interface Initialiser {
  readonly package: string;
  apply(sequelize: Sequelize): void;
  code(file: SourceFile, sequelize: string): string;
}

function initialiserIn(exported: readonly Exported[]): Initialiser | undefined {
  const initModels = exported.find(({ name, value }) => name === 'initModels' && typeof value === 'function');
  if (initModels) {
    return {
      package: 'sequelize',
      apply: initModels.value as Initialiser['apply'],
      code: (file, sequelize) => `${initModels.code(file)}(${sequelize});`,
    };
  }
  const classes = distinct(exported.filter(({ value }) => isDecorated(value)));
  if (classes.length === 0) return undefined;
  return {
    package: 'sequelize-typescript',
    apply: (sequelize) =>
      (sequelize as Sequelize & { addModels(models: unknown[]): void }).addModels(
        classes.map(({ value }) => value),
      ),
    code: (file, sequelize) =>
      `${sequelize}.addModels(${bracketed(
        '[',
        classes.map(({ code }) => code(file)),
        ']',
        24,
      )});`,
  };
}

function initialise(
  initialiser: Initialiser,
  own: Reachable<Sequelize> | undefined,
  exported: readonly Exported[],
  service: Service,
): FoundModels {
  let local = '';
  const connection = own ? undefined : connect(service, initialiser.package);
  const instance = own ?? { value: connection?.value as Sequelize, code: () => local };
  try {
    initialiser.apply(instance.value);
  } catch (cause) {
    const advice = 'If a model is missing, add its file to --models.';
    throw new Error(`The models could not be initialised: ${messageOf(cause)}\n${advice}`, { cause });
  }
  const setUp = (file: SourceFile) => {
    local = own ? own.code(file) : file.declare('sequelize');
    return [...(connection?.declare(file, local) ?? []), initialiser.code(file, local)];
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
export function findModels(files: readonly LoadedFile[], service: Service): FoundModels {
  const exported = files.flatMap((file) => file.exported).sort((a, b) => Number(a.nested) - Number(b.nested));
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
