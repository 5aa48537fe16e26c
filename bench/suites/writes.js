import { fork } from 'node:child_process';
import { once } from 'node:events';
import { alternate, median } from '../support/contender.js';
import { fixed, milliseconds, table, target } from '../support/report.js';

function startSide(name) {
  const env = { ...process.env, NODE_ENV: 'production', APOLLO_TELEMETRY_DISABLED: 'true' };
  const child = fork(new URL('../support/write-worker.js', import.meta.url), [name], { env });
  const exited = once(child, 'exit');
  async function reply() {
    const [{ value, error }] = await Promise.race([
      once(child, 'message'),
      exited.then(() => [{ error: `${name} has stopped.` }]),
    ]);
    if (error) throw new Error(error);
    return value;
  }
  return {
    ready: reply(),
    send: (command, message) => child.send({ command, ...message }) && reply(),
    /** It drops its database before it exits. */
    stop: () => (child.connected ? child.disconnect() : undefined) ?? exited,
  };
}

export async function run() {
  if (!process.env.TEST_POSTGRES_URL) throw new Error('Set TEST_POSTGRES_URL, or run "source .ci/env".');
  const sides = ['toolkit', 'plain'].map(startSide);
  const fromBoth = (command, message) => Promise.all(sides.map(({ send }) => send(command, message)));
  try {
    await Promise.all(sides.map(({ ready }) => ready));
    const head = ['Workload', 'Toolkit', 'Plain Sequelize', 'Share of its speed', 'Logged statements'];
    const row = table('Writes on PostgreSQL, each in a transaction', head);
    for (const [index, title] of (await sides[0].send('titles')).entries()) {
      const counts = await fromBoth('statements', { index });
      // V8 needs thousands of mutations to optimise code that runs once in each.
      const warmUp = index === 0 ? 30 : 15;
      const time = ({ send }, round) => send('time', { index, round });
      const [ours, theirs] = (await alternate(sides, time, { rounds: 21, warmUp })).map(median);
      const [ourWork, theirWork] = await fromBoth('work');
      if (ourWork !== theirWork) throw new Error(`The two sides have not done the same work: ${title}.`);
      row([
        title,
        milliseconds(ours),
        milliseconds(theirs),
        fixed(theirs / ours, 2),
        counts.join(' against '),
      ]);
      target(theirs / ours >= 0.8, `0.8 of plain Sequelize's speed: ${title}`);
    }
  } finally {
    await Promise.all(sides.map(({ stop }) => stop()));
  }
}
