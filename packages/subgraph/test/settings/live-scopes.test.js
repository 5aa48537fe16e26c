import { AsyncLocalStorage } from 'node:async_hooks';
import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { beforeEach, expect, test } from 'vitest';
import { ask, onEveryDialect, refusal, subgraphOf } from '../support/harness.js';
import { listen, liveSubgraph } from '../support/subscribers.js';

// Sequelize reads a scope for each find, so a getter in one can choose the tenant.
const current = new AsyncLocalStorage();
const ofTenant = () => ({
  get tenant() {
    return current.getStore();
  },
});
const as = (tenant, subgraph, query) => current.run(tenant, () => ask(subgraph, query));

onEveryDialect(
  async ({ sequelize }) => {
    const Folder = sequelize.define('Folder', {});
    const Note = sequelize.define('Note', { tenant: DataTypes.STRING, text: DataTypes.STRING });
    Folder.hasMany(Note, { as: 'notes', foreignKey: 'folderId', scope: ofTenant() });
    await sequelize.sync();
    await Folder.create();
    return { Folder, Note };
  },
  (db) => {
    const setScope = (scope) => db.Note.addScope('defaultScope', scope, { override: true });
    beforeEach(async () => {
      setScope({});
      await db.Note.destroy({ where: {} });
      await db.Note.bulkCreate(['north', 'south'].map((tenant) => ({ tenant, text: tenant, folderId: 1 })));
    });

    test('a getter in a default scope holds for reads, the cache, writes and events', async () => {
      setScope({ where: ofTenant() });
      const live = { mutations: true, subscriptions: true, cache: { ttlSeconds: 60 } };
      const subgraph = liveSubgraph([entity(db.Note, live)]);
      for (const tenant of ['north', 'south', 'north'])
        expect(await as(tenant, subgraph, '{ notes { text } }')).toEqual({ notes: [{ text: tenant }] });
      const [north, south] = await Promise.all(
        ['north', 'south'].map((tenant) =>
          current.run(tenant, () => listen(subgraph, 'noteUpdated { text }')),
        ),
      );
      await as('south', subgraph, 'mutation { updateNotesWhere(all: true, input: { text: "new" }) { id } }');
      expect([await north.all(), await south.all()]).toEqual([[], [{ text: 'new' }]]);
      const stored = await db.Note.unscoped().findAll({ order: ['tenant'] });
      expect(stored.map(({ text }) => text)).toEqual(['north', 'new']);
    });

    test('a default scope that is changed in place is read again', async () => {
      const scope = { where: { tenant: 'north' } };
      setScope(scope);
      const subgraph = subgraphOf([entity(db.Note)]);
      expect(await ask(subgraph, '{ notes { text } }')).toEqual({ notes: [{ text: 'north' }] });
      scope.where.tenant = 'south';
      expect(await ask(subgraph, '{ notes { text } }')).toEqual({ notes: [{ text: 'south' }] });
    });

    test('a default scope that comes after the first request holds, and withholds attributes', async () => {
      const subgraph = subgraphOf([entity(db.Note)]);
      expect((await ask(subgraph, '{ notes { text } }')).notes).toHaveLength(2);
      setScope({ where: { tenant: 'south' }, attributes: { exclude: ['text'] } });
      expect(await ask(subgraph, '{ notes { tenant text } }')).toEqual({
        notes: [{ tenant: 'south', text: null }],
      });
      const { code } = await refusal(subgraph, '{ notes(filter: { text: { eq: "south" } }) { id } }');
      expect(code).toBe('FORBIDDEN');
    });

    test("a getter in an association's scope holds for reads and for nested creates", async () => {
      const subgraph = subgraphOf([
        entity(db.Folder, { mutations: true }),
        entity(db.Note, { mutations: true }),
      ]);
      const create =
        'mutation { updateFolder(id: 1, input: { notes: { create: [{ text: "new" }] } }) { id } }';
      const texts = async (tenant) =>
        (await as(tenant, subgraph, '{ folder(id: 1) { notes { text } } }')).folder.notes.map(
          ({ text }) => text,
        );
      expect(await texts('north')).toEqual(['north']);
      await as('south', subgraph, create);
      expect([await texts('north'), await texts('south')]).toEqual([['north'], ['south', 'new']]);
    });
  },
);
