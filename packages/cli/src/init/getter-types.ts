import type { GraphQLLeafType, GraphQLOutputType } from 'graphql';
import type { AnyModel } from './exported.js';
import type { Outcome } from './trial.js';

/** Stored values to try, by the GraphQL type of a column. Text often holds JSON, a list or a number. */
const SAMPLES: Readonly<Record<string, readonly unknown[]>> = {
  String: ['Sample', '{"a":1}', '["a"]', '12'],
  Int: [0, 1, 1234],
  UnsignedInt: [0, 1, 1234],
  BigInt: ['1234'],
  Decimal: ['12.34'],
  Float: [12.34],
  Boolean: [true, false],
  Date: ['2001-02-03'],
  DateTime: [new Date('2001-02-03T04:05:06Z')],
  Time: ['04:05:06'],
  UUID: ['0a1b2c3d-0000-4000-8000-00000000000f'],
  Byte: [Buffer.from('{}')],
};

function valuesShown(model: AnyModel, attribute: string, samples: readonly unknown[]): unknown[] {
  return samples.flatMap((stored) => {
    try {
      const shown = model.build({ [attribute]: stored }, { raw: true, isNewRecord: false }).get(attribute);
      if (shown instanceof Promise) shown.catch(() => {});
      const says =
        shown !== null && shown !== undefined && !Number.isNaN(shown) && !(shown instanceof Promise);
      return says ? [shown] : [];
    } catch {
      return [];
    }
  });
}

/** Whether a type carries a value as it is, rather than refusing or converting it. */
function carries(type: GraphQLLeafType, value: unknown): boolean {
  try {
    const sent = type.serialize(value);
    return 'getValues' in type || Buffer.isBuffer(value) || JSON.stringify(sent) === JSON.stringify(value);
  } catch {
    return false;
  }
}

function typeOf(value: unknown): string {
  if (value instanceof Date) return 'DateTime';
  if (typeof value === 'bigint') return 'BigInt';
  return { string: 'String', number: 'Float', boolean: 'Boolean' }[String(typeof value)] ?? 'JSON';
}

const leafOf = (type: GraphQLOutputType) =>
  (String(type).endsWith('!') && 'ofType' in type ? type.ofType : type) as GraphQLLeafType;

/** Retypes each column whose getter gives another kind of value, as one that parses JSON does. */
export function retypeGetters({ wrapping, exposed }: Outcome): boolean {
  const { value: model } = wrapping.model;
  const retyped = [...exposed].filter(([attribute, field]) => {
    const definition = model.getAttributes()[attribute];
    const hasGetter = definition?.get ?? model.options.getterMethods?.[attribute];
    if (!definition || !hasGetter || Object(definition.type).key === 'VIRTUAL') return false;
    const type = leafOf(field.type);
    const samples = 'getValues' in type ? type.getValues().map(({ value }) => value) : SAMPLES[type.name];
    const shown = valuesShown(model, attribute, samples ?? []);
    if (shown.every((value) => carries(type, value))) return false;
    const [first, ...others] = new Set(shown.map(typeOf));
    const why = `On sample values, its getter does not give what ${type.name} holds.`;
    return wrapping.set(['fields', attribute], { type: others.length > 0 ? 'JSON' : first }, why);
  });
  return retyped.length > 0;
}
