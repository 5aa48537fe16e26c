// Writes nested orders until it is killed, and says which were acknowledged.
import { createSubgraph, entity } from '@sequelize-federation/subgraph';
import { connect } from '../../../../test/support/databases.js';
import { defineOrders } from './orders.js';

const [url, prefix] = process.argv.slice(2);
const models = defineOrders(connect(url));
const entities = Object.values(models).map((model) => entity(model, { mutations: ['create'] }));
const subgraph = createSubgraph({ name: 'orders', entities });
const query = `mutation ($label: String) {
  createOrder(input: {
    label: $label
    lines: { create: [{ position: 1 }, { position: 2 }, { position: 3 }] }
    gifts: { create: [{ note: $label }] }
  }) { label }
}`;

// One order stops half written, so that the kill is sure to catch one, and the other streams go on.
const stalled = 20;
models.Line.afterCreate(async ({ position }, { context }) => {
  if (context.number !== stalled || position !== 2) return;
  process.send({ halfWritten: `${prefix}${stalled}` });
  await new Promise(() => {});
});

let next = 0;
async function stream() {
  while (next < 1000) {
    const number = next++;
    const variables = { label: `${prefix}${number}` };
    const { data, errors } = await subgraph.execute({ query, variables, context: { number } });
    if (errors) throw errors[0];
    process.send({ acknowledged: data.createOrder.label });
  }
}

process.on('disconnect', () => process.exit());
await Promise.all([stream(), stream(), stream()]);
