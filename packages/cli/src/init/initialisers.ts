import type { Sequelize } from 'sequelize';
import { messageOf } from '../errors.js';
import { distinct, type Exported, isModel } from './exported.js';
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
    if (!mended && messageOf(cause).includes('Only one autoincrement field'))
      return applyTo(sequelize, mendingCompositeKeys(initialiser), true);
    const advice = 'If a model is missing, add its file to --models.';
    throw new Error(`The models could not be initialised: ${messageOf(cause)}\n${advice}`, { cause });
  }
}
