import { type GraphQLLeafType, getNullableType, isLeafType } from 'graphql';
import type { AnyModel } from '#subgraph/tooling';
import { tryGetter, typeNameOf } from '../privacy/sample-rows.js';
import type { Outcome } from './trial.js';
import type { Wrapping } from './wrapping.js';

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

/** No sample can stand for what a JSON column holds, so nothing is concluded of a getter that reads one. */
function probe(model: AnyModel, name: string) {
  const { reads, values } = tryGetter(model, name);
  const telling = reads.some((each) => /JSON|HSTORE|ARRAY/.test(typeNameOf(model, each))) ? [] : values;
  const [first = 'JSON', ...others] = new Set(telling.map(typeOf));
  return { reads, values: telling, type: others.length > 0 ? 'JSON' : first };
}

/** Types each attribute whose getter gives another kind of value than it declares, or that declares none. */
export function retypeGetters({ wrapping, exposed }: Outcome): boolean {
  const { value: model } = wrapping.model;
  const retyped = [...exposed].filter(([attribute, field]) => {
    const definition = model.getAttributes()[attribute];
    const declared = getNullableType(field.type);
    const hasGetter = definition?.get ?? model.options.getterMethods?.[attribute];
    if (!hasGetter || !isLeafType(declared) || declared.name === 'ID') return false;
    const { values, type } = probe(model, attribute);
    const retype = (why: string) => wrapping.set(['fields', attribute], { type }, why);
    if (!definition || typeNameOf(model, attribute) === 'VIRTUAL') {
      const isUntyped = !Object(definition?.type).returnType;
      return (
        isUntyped && type !== 'JSON' && retype('This is the type that its getter gives for sample values.')
      );
    }
    const fits = values.every((value) => carries(declared, value));
    return !fits && retype(`On sample values, its getter does not give what ${declared.name} holds.`);
  });
  return retyped.length > 0;
}

/** The prototypes of a model's own classes, without that of Sequelize's `Model`. */
function ownPrototypes({ prototype }: AnyModel): object[] {
  const chain: object[] = [];
  for (let each = prototype; each && !Object.hasOwn(each, 'getDataValue'); each = Object.getPrototypeOf(each))
    chain.push(each);
  return chain;
}

/** A `get` accessor of the model's class, which Sequelize knows nothing of. */
export interface ClassGetter {
  readonly name: string;
  readonly type: string;
  /** The withheld attributes that it reads. */
  readonly reveals: readonly string[];
}

export function classGettersOf({ model: { value: model }, attributes, withheld }: Wrapping): ClassGetter[] {
  const names = ownPrototypes(model).flatMap((prototype) =>
    Object.entries(Object.getOwnPropertyDescriptors(prototype)).flatMap(([name, { get }]) =>
      get ? name : [],
    ),
  );
  return [...new Set(names)]
    .filter(
      (name) => /^[A-Za-z]\w*$/.test(name) && !attributes.includes(name) && !(name in model.associations),
    )
    .map((name) => {
      const { type, reads } = probe(model, name);
      return { name, type, reveals: reads.filter((each) => withheld.has(each)) };
    });
}
