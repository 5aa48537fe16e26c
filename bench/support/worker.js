// One contender in a process of its own. It answers the messages of contender.js.
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { canonical, sizesAt, workloads } from './workloads.js';

const { file, scale, ...options } = JSON.parse(process.argv[2]);
const { operations, start } = await import(file);
const { execute, listen } = await start(options);
const sizes = sizesAt(scale);
const operationAt = (workload, turn) => operations[workload](workloads[workload].input(turn, sizes));

const commands = {
  listen,

  /** Milliseconds of CPU time that the process has used, on all its threads. */
  cpu() {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  },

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

  /** Bytes that one request allocates: what the heap has grown by, and what was collected meanwhile. */
  async allocation({ workload, turn }) {
    const batch = Array.from({ length: 50 }, (_, index) => operationAt(workload, turn * 50 + index));
    const profiler = new GCProfiler();
    profiler.start();
    const before = getHeapStatistics().used_heap_size;
    for (const operation of batch) JSON.stringify(await execute(operation));
    let bytes = getHeapStatistics().used_heap_size - before;
    for (const { beforeGC, afterGC } of profiler.stop().statistics)
      bytes += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
    return bytes / batch.length;
  },
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ command, ...message }) =>
  process.send({ value: await commands[command](message) }),
);
process.send({});
