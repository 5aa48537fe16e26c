import { DataTypes } from 'sequelize';
import { entity } from 'sequelize-federation';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { onEveryDialect, statementsOf } from '../support/harness.js';
import { listen, listenToAll, liveSubgraph } from '../support/subscribers.js';

async function prepare({ sequelize }) {
  const Queue = sequelize.define('Queue', { name: DataTypes.STRING, open: DataTypes.BOOLEAN });
  const Ticket = sequelize.define('Ticket', {
    title: DataTypes.STRING,
    ownerId: DataTypes.INTEGER,
    email: DataTypes.STRING,
    place: {
      type: DataTypes.VIRTUAL(DataTypes.STRING),
      get() {
        return `${this.title} in ${this.queue?.name}`;
      },
    },
  });
  Ticket.belongsTo(Queue, { as: 'queue', foreignKey: 'queueId' });
  Ticket.belongsTo(Ticket, { as: 'parent', foreignKey: 'parentId', constraints: false });
  await sequelize.sync();
  await Queue.bulkCreate([
    { name: 'front', open: true },
    { name: 'back', open: false },
  ]);
  return { Queue, Ticket };
}

// An id from a token is text, whatever the column is.
const [owner, stranger, admin] = [{ userId: '7' }, { userId: '8' }, { admin: true }];
const own = ({ admin, userId }) => admin === true || { ownerId: userId };
const titled = (...titles) => titles.map((title) => ({ title }));

onEveryDialect(prepare, (db) => {
  beforeEach(() => db.Ticket.destroy({ where: {} }));
  const tickets = (options, model = db.Ticket) =>
    liveSubgraph([entity(model, { subscriptions: true, ...options }), entity(db.Queue)]);
  const refusalOf = async (subgraph, selection, context) =>
    (await subgraph.subscribe({ query: `subscription { ${selection} }`, context })).errors[0].extensions.code;

  test('the owner and the admin are told of a ticket, from creation to deletion, and a stranger is not', async () => {
    const subgraph = tickets({ access: { read: own } });
    const [toOwner, toStranger, toAdmin] = await Promise.all(
      [owner, stranger, admin].map((context) => listenToAll(subgraph, 'ticket', 'title', { context })),
    );
    const ticket = await db.Ticket.create({ title: 'new', ownerId: 7 });
    await ticket.update({ title: 'edited' });
    await ticket.destroy();
    const everything = { created: titled('new'), updated: titled('edited'), deleted: titled('edited') };
    expect(await toOwner()).toEqual(everything);
    expect(await toAdmin()).toEqual(everything);
    expect(await toStranger()).toEqual({ created: [], updated: [], deleted: [] });
  });

  test('each event is judged by its own values, not by what the row became', async () => {
    const subgraph = tickets({ access: { read: own } });
    const toOwner = await listen(subgraph, 'ticketUpdated { title }', { context: owner });
    const toStranger = await listen(subgraph, 'ticketUpdated { title }', { context: stranger });
    const ticket = await db.Ticket.create({ ownerId: 7 });
    await ticket.update({ title: 'private' });
    await ticket.update({ title: 'handed over', ownerId: 8 });
    expect(await toOwner.all()).toEqual(titled('private'));
    expect(await toStranger.all()).toEqual(titled('handed over'));
  });

  test('field rules hold row by row, on deleted rows too', async () => {
    const subgraph = tickets({ access: { fields: { email: own } } });
    const deleted = await listen(subgraph, 'ticketDeleted { title email }', { context: owner });
    await db.Ticket.bulkCreate([
      { title: 'mine', ownerId: 7, email: 'seven@example.com' },
      { title: 'theirs', ownerId: 8, email: 'eight@example.com' },
    ]);
    await db.Ticket.destroy({ where: {} });
    expect(await deleted.all()).toEqual([
      { title: 'mine', email: 'seven@example.com' },
      { title: 'theirs', email: null },
    ]);
  });

  test('filters reach relations, the same table included, and selections follow them', async () => {
    const parent = await db.Ticket.create({ title: 'parent' });
    const query =
      'subscription ($filter: TicketFilter) { gone: ticketDeleted(filter: $filter) { title queue { name } parent { title } } }';
    const filter = {
      title: { startsWith: 'c' },
      queue: { open: { eq: true } },
      parent: { title: { eq: 'parent' } },
    };
    const deleted = await listen(tickets(), query, { variables: { filter } });
    await db.Ticket.bulkCreate([
      { title: 'child', queueId: 1, parentId: parent.id },
      { title: 'closed', queueId: 2, parentId: parent.id },
      { title: 'Capital', queueId: 1, parentId: parent.id },
      { title: 'childless', queueId: 1 },
    ]);
    await db.Ticket.destroy({ where: { queueId: [1, 2] } });
    expect(await deleted.all()).toEqual([
      { title: 'child', queue: { name: 'front' }, parent: { title: 'parent' } },
    ]);
  });

  test('a scope that joins another table decides too, and gives getters what it includes', async () => {
    const scoped = db.Ticket.scope({ include: [{ association: 'queue', where: { open: true } }] });
    const subgraph = tickets({}, scoped);
    const events = await listenToAll(subgraph, 'ticket', 'title');
    const places = await listen(subgraph, 'ticketCreated { place }');
    await db.Ticket.bulkCreate([
      { title: 'seen', queueId: 1 },
      { title: 'unseen', queueId: 2 },
    ]);
    await db.Ticket.update({ title: 'later' }, { where: {} });
    expect(await places.next()).toEqual({ place: 'seen in front' });
    await db.Ticket.destroy({ where: {} });
    expect(await events()).toEqual({
      created: titled('seen'),
      updated: titled('later'),
      deleted: titled('later'),
    });
  });

  test("find hooks run with each subscriber's context", async () => {
    db.Ticket.addHook('beforeFind', 'test', (options) => {
      options.where.queueId = options.context.queueId;
    });
    db.Ticket.addHook('afterFind', 'test', (rows, { context }) => {
      for (const row of rows) row.title += context.mark;
    });
    onTestFinished(() => db.Ticket.removeHook('beforeFind', 'test').removeHook('afterFind', 'test'));
    const subgraph = tickets();
    const contexts = [
      { queueId: 1, mark: '!' },
      { queueId: 1, mark: '?' },
      { queueId: 2, mark: '.' },
    ];
    const streams = await Promise.all(
      contexts.map((context) => listen(subgraph, 'ticketCreated { title }', { context })),
    );
    await db.Ticket.create({ title: 'hello', queueId: 1 });
    expect(await Promise.all(streams.map((each) => each.all()))).toEqual([
      titled('hello!'),
      titled('hello?'),
      [],
    ]);
  });

  test('a right that is withdrawn stops the events, and a rule that throws ends them', async () => {
    let verdict = () => true;
    const created = await listen(tickets({ access: { read: () => verdict() } }), 'ticketCreated { title }');
    await db.Ticket.create({ title: 'allowed' });
    expect(await created.next()).toEqual({ title: 'allowed' });
    const verdicts = [false];
    verdict = () => verdicts.pop() ?? Promise.reject(new Error('The directory is away.'));
    await db.Ticket.create({ title: 'refused' });
    const next = created.stream.next().catch((error) => error);
    await expect.poll(() => verdicts, { timeout: 30_000 }).toEqual([]);
    await db.Ticket.create({ title: 'undecided' });
    expect(await next).toMatchObject({
      message: 'Internal server error.',
      extensions: { code: 'INTERNAL_SERVER_ERROR' },
    });
  });

  test('a subscription that could not be answered does not start', async () => {
    const guarded = tickets({ access: { fields: { email: own } } });
    expect(await refusalOf(guarded, 'ticketCreated(filter: { email: { eq: "x" } }) { id }', owner)).toBe(
      'FORBIDDEN',
    );
    expect(await refusalOf(guarded, 'ticketCreated(filter: { title: { eq: null } }) { id }', owner)).toBe(
      'BAD_USER_INPUT',
    );
    expect(await refusalOf(tickets({ authenticated: true }), 'ticketDeleted { id }', {})).toBe(
      'UNAUTHENTICATED',
    );
  });

  test('1,000 subscribers cost a statement for each level and set of rights, and keep their own context', async () => {
    const computed = { reader: { type: 'Int', needs: [], resolve: (_row, _args, { number }) => number } };
    const subgraph = tickets({ access: { read: own }, computed });
    const streams = await Promise.all(
      Array.from({ length: 1000 }, (_, number) =>
        listen(subgraph, 'ticketCreated { reader queue { name } }', {
          context: { ...(number % 2 ? owner : admin), number },
        }),
      ),
    );
    await db.Ticket.create({ ownerId: 7, queueId: 1 });
    const statements = await statementsOf(db, async () => {
      expect(await Promise.all(streams.map((each) => each.next()))).toEqual(
        streams.map((_, reader) => ({ reader, queue: { name: 'front' } })),
      );
    });
    expect(statements).toHaveLength(3);
  });

  test('a backlog is read in batches, in which a field rule still judges each event by itself', async () => {
    const subgraph = tickets({ access: { fields: { queueId: own } } });
    const rows = await Promise.all([1, 2, 3].map(() => db.Ticket.create({ ownerId: 0, queueId: 1 })));
    const updated = await listen(subgraph, 'ticketUpdated { id queueId }', { context: owner });
    for (const row of rows) await row.update({ ownerId: owner.userId });
    await rows[0].update({ ownerId: 0 });
    const expected = [
      ...rows.map(({ id }) => ({ id: `${id}`, queueId: '1' })),
      { id: `${rows[0].id}`, queueId: null },
    ];
    const statements = await statementsOf(db, async () => expect(await updated.take(4)).toEqual(expected));
    expect(statements).toHaveLength(2);
  });
});
