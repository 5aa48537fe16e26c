import { fork } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { onEveryDialect } from '../support/harness.js';
import { defineOrders } from './orders.js';

async function prepare({ sequelize }) {
  const models = defineOrders(sequelize);
  await sequelize.sync();
  return models;
}

/** Runs a writer until one of its messages calls for the kill. */
async function killedWriter(url, prefix, isTime) {
  const child = fork(new URL('./order-stream.js', import.meta.url), [url, prefix], { execArgv: [] });
  const heard = { acknowledged: [], halfWritten: [] };
  child.on('message', (message) => {
    for (const [kind, label] of Object.entries(message)) heard[kind].push(label);
    if (isTime(heard)) child.kill('SIGKILL');
  });
  const [, signal] = await once(child, 'close');
  expect(signal).toBe('SIGKILL');
  return heard;
}

onEveryDialect(
  prepare,
  (db) => {
    test('a killed process leaves no partial write, and every acknowledged one', async () => {
      const first = await killedWriter(db.url, 'a', ({ halfWritten }) => halfWritten.length > 0);
      const second = await killedWriter(db.url, 'b', ({ acknowledged }) => acknowledged.length >= 10);

      const orders = await db.Order.findAll({ include: ['lines', 'gifts'] });
      const labels = orders.map(({ label }) => label);
      expect(first.acknowledged.length).toBeGreaterThan(10);
      expect(labels).toEqual(expect.arrayContaining([...first.acknowledged, ...second.acknowledged]));
      expect(labels).not.toContain(first.halfWritten[0]);
      for (const { lines, gifts } of orders) expect([lines.length, gifts.length]).toEqual([3, 1]);
      expect([await db.Line.count(), await db.Gift.count()]).toEqual([orders.length * 3, orders.length]);
    });
  },
  { only: ['sqlite', 'postgres'] },
);
