import type { Sequelize } from 'sequelize';
import type { AnyModel } from '#subgraph/tooling';
import { messageOf, UsageError } from '../errors.js';
import { explainFailure } from '../modules/explain-failure.js';
import { distinct, type Exported, isModel } from './exported.js';
import { shown } from './locate.js';
import { type Definition, definitionsIn, type SetUpStep } from './set-up-shapes.js';
import { bracketed, type SourceFile } from './source-file.js';
import { code } from './wrapping.js';

/** A way to put models on an instance, for files that leave that to the application. */
export interface Initialiser {
  readonly package: string;
  apply(sequelize: Sequelize): void;
  code(file: SourceFile, sequelize: string): string;
}

/** sequelize-typescript's `@Table` leaves the model's name in its metadata. */
function isDecorated(value: unknown): boolean {
  const { getOwnMetadata } = Reflect as { getOwnMetadata?(key: string, target: object): unknown };
  return (
    isModel(value) && !value.sequelize && Boolean(getOwnMetadata?.('sequelize:modelName', value.prototype))
  );
}

function applyStep(step: SetUpStep, sequelize: Sequelize): void {
  try {
    step.apply(sequelize);
  } catch (error) {
    if (error instanceof Error) error.message = `${shown(step.path)}: ${error.message}`;
    throw error;
  }
}

/**
 * Defines the models in an order that works, and gives that order with the steps that associate them. A
 * definition may associate its model with others as it goes, so one that fails halfway is tried again later.
 */
function defineAll(definitions: readonly Definition[], sequelize: Sequelize) {
  const order = [...definitions];
  const failures = new Map<Definition, number>();
  for (;;) {
    const defined = new Set<AnyModel>();
    const fresh = () => Object.values(sequelize.models).filter((model) => !defined.has(model));
    const associations: SetUpStep[] = [];
    const failed = order.findIndex((definition, index) => {
      try {
        applyStep(definition, sequelize);
      } catch (error) {
        if (fresh().length === 0 || failures.get(definition) === index) throw error;
        failures.set(definition, index);
        return true;
      }
      for (const model of fresh()) {
        defined.add(model);
        associations.push(...definition.associations(model));
      }
      return false;
    });
    if (failed < 0) return { order, associations };
    order.push(...order.splice(failed, 1));
    for (const model of Object.values(sequelize.models)) sequelize.modelManager.removeModel(model);
  }
}

function oneByOne(definitions: readonly Definition[]): Initialiser | undefined {
  if (definitions.length === 0) return undefined;
  let steps: SetUpStep[] = [];
  return {
    package: 'sequelize',
    apply(sequelize) {
      const { order, associations } = defineAll(definitions, sequelize);
      for (const step of associations) applyStep(step, sequelize);
      steps = [...order, ...associations];
    },
    code: (file, sequelize) => steps.map((step) => step.code(file, sequelize)).join('\n'),
  };
}

export function initialiserIn(exported: readonly Exported[]): Initialiser | undefined {
  const initModels = exported.find(({ name, value }) => name === 'initModels' && typeof value === 'function');
  if (initModels) {
    return {
      package: 'sequelize',
      apply: initModels.value as Initialiser['apply'],
      code: (file, sequelize) => `${initModels.code(file)}(${sequelize});`,
    };
  }
  const classes = distinct(exported.filter(({ value }) => isDecorated(value)));
  if (classes.length === 0) return oneByOne(definitionsIn(exported));
  return {
    package: 'sequelize-typescript',
    apply: (sequelize) =>
      (sequelize as Sequelize & { addModels(models: unknown[]): void }).addModels(
        classes.map(({ value }) => value),
      ),
    code: (file, sequelize) =>
      `${sequelize}.addModels(${bracketed(
        '[',
        classes.map((each) => each.code(file)),
        ']',
        24,
      )});`,
  };
}

const ONE_COUNTER = `(attributes) => {
  const counters = Object.values(attributes).filter((each) => Object(each).autoIncrement);
  if (counters.length > 1) for (const each of counters) Object(each).autoIncrement = false;
}`;

const mendingCompositeKeys = (initialiser: Initialiser): Initialiser => ({
  ...initialiser,
  apply(sequelize) {
    sequelize.beforeDefine(code(ONE_COUNTER) as () => void);
    initialiser.apply(sequelize);
  },
  code: (file, sequelize) =>
    [
      '// On SQLite, sequelize-auto marks each part of a composite key autoIncrement, which Sequelize refuses.',
      `${sequelize}.beforeDefine(${ONE_COUNTER});`,
      initialiser.code(file, sequelize),
    ].join('\n'),
});

/** Puts the models on an instance. Gives back the initialiser that did it, which may have been mended. */
export function applyTo(sequelize: Sequelize, initialiser: Initialiser, mended = false): Initialiser {
  try {
    initialiser.apply(sequelize);
    return initialiser;
  } catch (cause) {
    if (cause instanceof UsageError) throw cause;
    if (!mended && messageOf(cause).includes('Only one autoincrement field'))
      return applyTo(sequelize, mendingCompositeKeys(initialiser), true);
    const advice = 'If a model is missing, add its file to --models.';
    throw new Error(`The models could not be initialised: ${explainFailure(cause, '')}\n${advice}`, {
      cause,
    });
  }
}
