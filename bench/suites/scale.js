import { alternate, median, timeAll, withContenders } from '../support/contender.js';
import { prepareDatabase } from '../support/database.js';
import { fixed, milliseconds, table, target } from '../support/report.js';
import { workloads } from '../support/workloads.js';

export async function run() {
  const descriptions = [];
  for (const scale of [1, 10]) {
    descriptions.push([
      `Scale ${scale}`,
      'contenders/toolkit',
      { url: await prepareDatabase('postgres', scale), scale },
    ]);
  }
  await withContenders(descriptions, async (contenders) => {
    const row = table('Ten times the data', [
      'Workload',
      'Time',
      'At ten times',
      'Allocated',
      'At ten times',
    ]);
    for (const [workload, { title }] of Object.entries(workloads)) {
      const times = await timeAll(contenders, workload);
      const bytes = (
        await alternate(contenders, ({ send }, turn) => send('allocation', { workload, turn }))
      ).map(median);
      const [time, memory] = [times, bytes].map(([small, large]) => large / small);
      row([
        title,
        milliseconds(times[0]),
        `×${fixed(time, 2)}`,
        `${fixed(bytes[0] / 1024, 0)} KiB`,
        `×${fixed(memory, 2)}`,
      ]);
      target(time < 1.5 && memory < 1.5, `under 1.5 times the cost on ${workload}`);
    }
  });
}
