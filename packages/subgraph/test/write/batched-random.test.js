import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { createDatabase } from '../../../../test/support/databases.js';
import { onEveryDialect, run } from '../support/harness.js';
import { listen, liveSubgraph } from '../support/subscribers.js';
import { defineLibrary, randomMutation, seeded } from './random-writes.js';

const cases = Number(process.env.WRITE_CASES ?? 24);
const seed = Number(process.env.WRITE_SEED ?? 1);

afterEach(() => vi.useRealTimers());

async function openLibrary({ sequelize, statements, dialect }) {
  const calls = [];
  let uuids = 0;
  calls.uuid = () => `abcdef00-0000-4000-8000-${String(++uuids).padStart(12, '0')}`;
  const { entities, forgetDefault } = defineLibrary(sequelize, calls);
  await sequelize.sync();
  forgetDefault();
  const subgraph = liveSubgraph(entities);
  const models = Object.values(sequelize.models);

  async function contents() {
    const read = (model) =>
      model.findAll({ raw: true, paranoid: false, logging: false, order: model.primaryKeyAttributes });
    return Object.fromEntries(
      await Promise.all(models.map(async (model) => [model.name, await read(model)])),
    );
  }

  /** A failed write uses up generated keys, and a failed batch more of them. */
  async function rewindKeys() {
    for (const { tableName } of dialect === 'sqlite'
      ? []
      : models.filter((each) => each.getAttributes().id?.autoIncrement))
      await sequelize.query(
        dialect === 'postgres'
          ? `SELECT setval('"${tableName}_id_seq"', (SELECT coalesce(max(id), 0) + 1 FROM "${tableName}"), false)`
          : `ALTER TABLE ${tableName} AUTO_INCREMENT = 1`,
        { logging: false },
      );
  }

  async function mutate({ field, variables, selection, context }, number) {
    const { args } = subgraph.schema.getMutationType().getFields()[field];
    const given = args.filter(({ name }) => name in variables);
    const query = `mutation (${given.map(({ name, type }) => `$${name}: ${type}`)}) {
      ${field}(${given.map(({ name }) => `${name}: $${name}`)}) { ${selection} } }`;
    calls.length = 0;
    uuids = number * 1000;
    const answer = await run(subgraph, query, { variables, context });
    if (answer.errors && answer.data) await rewindKeys();
    return { answer, calls: [...calls], stored: await contents() };
  }

  async function subscribe() {
    const shown = {
      author: 'id name version',
      book: 'id title authorId',
      note: 'id text',
      tag: 'id label',
      topic: 'id parentId',
      profile: 'id authorId',
      genre: 'code',
    };
    const fields = Object.entries(shown).flatMap(([name, selection]) =>
      ['Created', 'Updated', 'Deleted'].map((kind) => `${name}${kind} { ${selection} }`),
    );
    const streams = await Promise.all(fields.map((field) => listen(subgraph, field, { context: {} })));
    return () => Promise.all(streams.map(async (stream, at) => [fields[at], await stream.all()]));
  }
  return { contents, mutate, subscribe, statements };
}

function holdsBatchedEqual(db, options) {
  test('batched writes come out as they do row by row', { timeout: 30_000 + cases * 500 }, async () => {
    const twin = await createDatabase(db.dialect, { define: { timestamps: false }, ...options });
    onTestFinished(() => twin.drop());
    // A query hook expects a statement for each row, and so gets one.
    twin.sequelize.addHook('beforeQuery', () => {});
    const [batched, single] = await Promise.all([db, twin].map(openLibrary));
    const random = seeded(seed);
    const outcomes = new Set();
    let stored = await single.contents();
    let events;
    vi.useFakeTimers({ toFake: ['Date'] });

    for (let number = 0; number < cases; number++) {
      if (number === cases >> 1) events = await Promise.all([batched.subscribe(), single.subscribe()]);
      vi.setSystemTime(1.8e12 + number * 1000);
      const mutation = randomMutation(random, stored);
      const [actual, expected] = await Promise.all(
        [batched, single].map((each) => each.mutate(mutation, number)),
      );
      const label = `case ${number}: ${JSON.stringify(mutation)}`;
      expect(actual.answer, label).toEqual(expected.answer);
      expect(actual.stored, label).toEqual(expected.stored);
      // The rows after one that the database refuses have been through their setters, but none twice.
      const calls = expected.answer.errors ? actual.calls.slice(0, expected.calls.length) : actual.calls;
      expect(calls, label).toEqual(expected.calls);
      outcomes.add(expected.answer.errors?.[0].extensions?.code ?? 'done');
      ({ stored } = expected);
    }

    const [actual, expected] = await Promise.all(events.map((collect) => collect()));
    expect(actual).toEqual(expected);
    expect(expected.flatMap(([, each]) => each).length).toBeGreaterThan(cases / 2);
    expect(outcomes).toContain('done');
    expect(outcomes.size).toBeGreaterThan(1);
    expect(single.statements.filter((sql) => sql.includes('SAVEPOINT'))).toEqual([]);
    expect(batched.statements.filter((sql) => sql.includes('RELEASE')).length).toBeGreaterThan(cases / 4);
  });
}

onEveryDialect(() => {}, holdsBatchedEqual);

const searchPath = { dialectOptions: { prependSearchPath: true } };
onEveryDialect(
  () => {},
  (db) => holdsBatchedEqual(db, searchPath),
  { only: ['postgres'], ...searchPath },
);
