import { expect } from 'vitest';
import { ask, refusal } from '../support/harness.js';

/** The answer of a mutation that has one field. */
export async function write(subgraph, field, options) {
  return Object.values(await ask(subgraph, `mutation { ${field} }`, options))[0];
}

/** Every row of every model, soft-deleted and scoped-out ones included. */
async function contentsOf({ sequelize }) {
  const contents = {};
  for (const [name, model] of Object.entries(sequelize.models)) {
    const order = model.primaryKeyAttributes;
    contents[name] = await model.unscoped().findAll({ raw: true, paranoid: false, hooks: false, order });
  }
  return contents;
}

/** The error of a mutation that must fail and change nothing, with each issue's path as text. */
export async function refusedWrite(db, subgraph, field, options) {
  const before = await contentsOf(db);
  const operation = field.startsWith('mutation') ? field : `mutation { ${field} }`;
  const error = await refusal(subgraph, operation, options);
  expect(await contentsOf(db)).toEqual(before);
  return { ...error, paths: error.issues?.map(({ path }) => path.join('.')) };
}

/** A promise, and the function that fulfils it. */
export function signal() {
  let give;
  const given = new Promise((resolve) => {
    give = resolve;
  });
  return Object.assign(given, { give });
}

export const column = (rows, name) => rows.map((row) => row[name]);
