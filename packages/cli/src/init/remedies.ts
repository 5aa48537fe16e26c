import { keyParser } from './key-parser.js';
import { lowerFirst, pascalCase, upperFirst } from './names.js';
import type { Wrapping } from './wrapping.js';

/** One of a `ConfigurationError`'s problems, taken apart. */
export interface Problem {
  readonly wrapping: Wrapping;
  /** The attribute or association that it is about, if any. */
  readonly member: string;
  readonly message: string;
  readonly all: readonly Wrapping[];
}

/** Sets the option that solves a problem. False if there is none left to try. */
type Remedy = (problem: Problem, ...captured: string[]) => boolean;

const INVALID = 'Its own name is not valid in GraphQL.';

/** A stand-in for a name that has nothing to make a GraphQL name from. */
const usable = (name: string, fallback: string) => (/^[A-Za-z]/.test(name) ? name : fallback);

function rename({ wrapping, all }: Pick<Problem, 'wrapping' | 'all'>, why: string): boolean {
  if (wrapping.has('name')) return false;
  const stem = pascalCase(wrapping.label);
  return wrapping.set(['name'], `${usable(stem, `Model${stem || all.indexOf(wrapping) + 1}`)}Record`, why);
}

const renameReserved: Remedy = (problem, name = '') =>
  rename(problem, `GraphQL keeps the name ${name} for itself.`) &&
  problem.wrapping.set(['singular'], lowerFirst(name), 'Queries keep the name of the model.');

/** Of two that want a name, a model gives way to what is generated, such as another model's enum. */
const renameClashing: Remedy = ({ wrapping, all }, role = '', name = '', otherRole = '', otherOwner = '') => {
  const other = all.find(({ label }) => otherOwner === label || otherOwner.startsWith(`${label}.`));
  const mine = () => rename({ wrapping, all }, `${name} is also the ${otherRole} of ${otherOwner}.`);
  const theirs = () =>
    Boolean(other && rename({ wrapping: other, all }, `${name} is also the ${role} of ${wrapping.label}.`));
  return otherRole === 'type' && role !== 'type' ? theirs() || mine() : mine() || theirs();
};

const renameField: Remedy = ({ wrapping }, why = '', option = '', member = '') => {
  const stem = usable(lowerFirst(pascalCase(member)), `field${wrapping.attributes.indexOf(member) + 1}`);
  const name = stem + (option === 'fields' ? 'Value' : 'Relation');
  return wrapping.set([option, member], { name }, why.startsWith('the') ? `${upperFirst(why)}.` : INVALID);
};

const passThrough: Remedy = ({ wrapping, member }, type = '') =>
  wrapping.set(
    ['fields', member],
    { type: 'JSON', filterable: false },
    `GraphQL has no type for ${type}, so this shows whatever the driver gives. Narrow it if you can.`,
  );

const undoGetter: Remedy = ({ wrapping, member }) => {
  const parse = keyParser(wrapping.model.value, member);
  if (parse) {
    const why = 'A getter rewrites this key. This turns it back, as worked out from sample values.';
    return wrapping.set(['fields', member], { parse }, why);
  }
  const why =
    `A getter rewrites ${member}, so no row can be looked up by it. To make it the key, remove this and ` +
    `set fields.${member}.parse to a function that turns it back.`;
  return wrapping.set(['keys'], [], why);
};

const hideRelation: Remedy = ({ wrapping, member }, why = '') =>
  wrapping.set(['relations', member], false, `Hidden, because ${why}`);

// Even with no key, a cursor would give the primary key away.
const leaveOutSecretKey: Remedy = ({ wrapping }) => {
  wrapping.leftOut = 'its primary key looks like a secret.';
  return true;
};

const remedies: readonly (readonly [RegExp, Remedy])[] = [
  [/^its type would be "(\w+)", a name that GraphQL keeps/, renameReserved],
  [/^its (.+) would be "(.*)", and so would the (.+?) of (.+?); /, renameClashing],
  [/^its .+ would be ".*", which is not a valid/, (problem) => rename(problem, INVALID)],
  [
    /^(.+ both make \S+|".*" is not a valid GraphQL name);.* set (fields|relations)\.(.+)\.name\.$/,
    renameField,
  ],
  [/^the type (.+) has no GraphQL type/, passThrough],
  [/^a getter rewrites this key/, undoGetter],
  [/^(.+) Hide it with relations\./, hideRelation],
  [/^in the key .* is not exposed/, leaveOutSecretKey],
];

/** Sets the option that solves a problem, if one is known. */
export function remedy(problem: Problem): boolean {
  return remedies.some(([pattern, apply]) => {
    const captured = pattern.exec(problem.message);
    return captured && apply(problem, ...captured.slice(1));
  });
}
