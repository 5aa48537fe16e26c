// One contender in a process of its own. It answers the messages of contender.js.
import { canonical, sizesAt, workloads } from './workloads.js';

const { file, scale, ...options } = JSON.parse(process.argv[2]);
const { operations, start } = await import(file);
const { execute, listen } = await start(options);
const sizes = sizesAt(scale);
const operationAt = (workload, turn) => operations[workload](workloads[workload].input(turn, sizes));

const commands = {
  listen,
  answer: async ({ workload, turn }) => canonical(JSON.stringify(await execute(operationAt(workload, turn)))),

  /** Milliseconds for one request, from its variables to its JSON. */
  async time({ workload, turn: first, duration }) {
    let [spent, count] = [0, 0];
    while (spent < duration) {
      const operation = operationAt(workload, first + count++);
      const began = performance.now();
      const result = await execute(operation);
      JSON.stringify(result);
      spent += performance.now() - began;
      if (result.errors) throw result.errors[0];
    }
    return spent / count;
  },

  /** Bytes that one request allocates. The young generation is large enough that none are collected. */
  async allocation({ workload, turn }) {
    const operation = operationAt(workload, turn);
    globalThis.gc();
    const before = process.memoryUsage().heapUsed;
    JSON.stringify(await execute(operation));
    return process.memoryUsage().heapUsed - before;
  },
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ command, ...message }) =>
  process.send({ value: await commands[command](message) }),
);
process.send({});
