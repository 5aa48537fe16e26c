import { checkAnswers, timeAll, withContenders } from '../support/contender.js';
import { prepareDatabase } from '../support/database.js';
import { fixed, milliseconds, table } from '../support/report.js';
import { workloads } from '../support/workloads.js';

export async function run() {
  for (const [dialect, name] of Object.entries({ sqlite: 'SQLite', mariadb: 'MariaDB' })) {
    const url = await prepareDatabase(dialect);
    const descriptions = ['hand-written', 'toolkit'].map((file) => [file, `contenders/${file}`, { url }]);
    await withContenders(descriptions, async (contenders) => {
      await checkAnswers(contenders);
      const row = table(name, ['Workload', 'Hand-written', 'sequelize-federation', 'Multiple']);
      for (const [workload, { title }] of Object.entries(workloads)) {
        const [theirs, ours] = await timeAll(contenders, workload);
        row([title, milliseconds(theirs), milliseconds(ours), fixed(theirs / ours)]);
      }
    });
  }
}
