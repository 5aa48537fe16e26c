import fc from 'fast-check';
import {
  getNamedType,
  getNullableType,
  isAbstractType,
  isEnumType,
  isInputObjectType,
  isLeafType,
  isListType,
  isNonNullType,
} from 'graphql';

/** Seeded choices. Operations are drawn from these rather than shrunk: a failure prints its text. */
export function choices(seed) {
  let numbers = [];
  let batch = 0;
  const below = (limit) => {
    if (numbers.length === 0)
      numbers = fc.sample(fc.noBias(fc.nat()), { seed: seed * 1000 + batch++, numRuns: 5000 });
    return numbers.pop() % limit;
  };
  const pick = (items) => items[below(items.length)];
  const some = (most, make) => Array.from({ length: 1 + below(most) }, make);
  return { below, pick, some, chance: (percent) => below(100) < percent };
}

/**
 * Writes random valid queries for any schema. `literals` has the values to use for each scalar, and
 * `skip` names arguments and input fields to leave out.
 */
export function operationWriter(schema, random, { literals, skip = [] }) {
  const { below, pick, some, chance } = random;
  let aliases = 0;

  function input(type, depth) {
    const inner = getNullableType(type);
    if (isListType(inner)) return `[${some(2, () => input(inner.ofType, depth)).join(', ')}]`;
    if (isEnumType(inner)) return pick(inner.getValues()).name;
    if (!isInputObjectType(inner)) return pick(literals[inner.name]);
    const fields = Object.values(inner.getFields()).filter(({ name }) => !skip.includes(name));
    const leaves = fields.filter((field) => isLeafType(getNamedType(field.type)));
    const field = pick(depth <= 0 && leaves.length > 0 ? leaves : fields);
    return depth < -3 ? '{}' : `{ ${field.name}: ${input(field.type, depth - 1)} }`;
  }

  function argumentsOf({ args }) {
    const given = args
      .filter(
        ({ name, type }) =>
          isNonNullType(type) || (!skip.includes(name) && chance(name === 'filter' ? 40 : 25)),
      )
      .map(({ name, type }) => `${name}: ${getNamedType(type).name === 'Int' ? below(4) : input(type, 2)}`);
    return given.length > 0 ? `(${given.join(', ')})` : '';
  }

  function selection(type, depth) {
    if (isAbstractType(type)) {
      const parts = schema.getPossibleTypes(type).filter(() => chance(70));
      return `{ __typename ${parts.map((each) => `... on ${each.name} ${selection(each, depth)}`).join(' ')} }`;
    }
    const fields = Object.values(type.getFields()).filter(({ name }) => !name.startsWith('_'));
    const choosable = depth > 0 ? fields : fields.filter((each) => isLeafType(getNamedType(each.type)));
    const parts = some(3, () => {
      if (choosable.length === 0 || chance(5)) return '__typename';
      if (chance(8) && depth > 0) return `... on ${type.name} ${selection(type, depth - 1)}`;
      const field = pick(choosable);
      const named = getNamedType(field.type);
      const alias = field.args.length > 0 || chance(20) ? `a${++aliases}: ` : '';
      const condition = chance(10) ? ` @${pick(['skip', 'include'])}(if: $flag)` : '';
      const inner = isLeafType(named) ? '' : ` ${selection(named, depth - 1)}`;
      return alias + field.name + argumentsOf(field) + condition + inner;
    });
    return `{ ${parts.join(' ')} }`;
  }

  return {
    selection,
    /** Takes the variable `$flag`. */
    query: (root = selection(schema.getQueryType(), 4)) =>
      `query ($flag: Boolean!) { __typename @skip(if: $flag) ... ${root} }`,
  };
}
