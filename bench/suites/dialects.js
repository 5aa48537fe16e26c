import { connect } from '../../test/support/databases.js';
import { checkAnswers, timeAll, withContenders } from '../support/contender.js';
import { prepareDatabase } from '../support/database.js';
import { fixed, milliseconds, table, target } from '../support/report.js';
import { workloads } from '../support/workloads.js';

/** Multiples of the speed of hand-written resolvers. */
const targets = { mariadb: { entities: 2.5, nested: 4.5 } };

/** MariaDB reads past the system's file cache, so a table that is larger than its own comes from the disk. */
async function bufferPoolOf(url) {
  const sequelize = connect(url);
  const { size } = await sequelize.query('SELECT @@innodb_buffer_pool_size AS size', { plain: true });
  await sequelize.close();
  return `, with a buffer pool of ${Number(size) / 2 ** 20} MiB`;
}

export async function run() {
  for (const [dialect, name] of Object.entries({ sqlite: 'SQLite', mariadb: 'MariaDB' })) {
    const url = await prepareDatabase(dialect);
    const descriptions = ['hand-written', 'toolkit'].map((file) => [file, `contenders/${file}`, { url }]);
    await withContenders(descriptions, async (contenders) => {
      await checkAnswers(contenders);
      const heading = name + (dialect === 'mariadb' ? await bufferPoolOf(url) : '');
      const row = table(heading, ['Workload', 'Hand-written', 'sequelize-federation', 'Multiple']);
      for (const [workload, { title }] of Object.entries(workloads)) {
        const [theirs, ours] = await timeAll(contenders, workload);
        row([title, milliseconds(theirs), milliseconds(ours), fixed(theirs / ours)]);
        const least = targets[dialect]?.[workload];
        if (least) target(theirs / ours >= least, `${least} times hand-written on ${workload} on ${name}`);
      }
    });
  }
}
