import { checkAnswers, timeAll, withContenders } from '../support/contender.js';
import { prepareDatabase } from '../support/database.js';
import { fixed, milliseconds, table, target } from '../support/report.js';
import { workloads } from '../support/workloads.js';

export async function run() {
  const url = await prepareDatabase('postgres');
  const descriptions = [false, true].map((rule) => [
    rule ? 'With a rule' : 'Without',
    'contenders/toolkit',
    { url, rule },
  ]);
  await withContenders(descriptions, async (contenders) => {
    await checkAnswers(contenders);
    const row = table('A row rule on Book', ['Workload', 'Without', 'With', 'Difference']);
    for (const [workload, { title }] of Object.entries(workloads)) {
      const [without, withRule] = await timeAll(contenders, workload);
      row([
        title,
        milliseconds(without),
        milliseconds(withRule),
        `${fixed((withRule / without - 1) * 100, 0)}%`,
      ]);
      target(withRule <= without * 1.15, `a rule within 15% on ${workload}`);
    }
  });
}
