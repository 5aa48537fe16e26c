import { fork } from 'node:child_process';
import { workloads } from './workloads.js';

export const median = (values) => values.toSorted((left, right) => left - right)[values.length >> 1];

/** Starts a contender in its own process. `file` is relative to the bench folder. */
async function startContender(name, file, options) {
  const settings = { scale: 1, ...options, file: new URL(`../${file}.js`, import.meta.url).href };
  const env = { ...process.env, NODE_ENV: 'production', APOLLO_TELEMETRY_DISABLED: 'true' };
  const child = fork(new URL('worker.js', import.meta.url), [JSON.stringify(settings)], { env });
  const reply = () =>
    new Promise((resolve, reject) => {
      const died = () => reject(new Error(`${name} has stopped.`));
      child.once('exit', died).once('message', ({ value }) => {
        child.off('exit', died);
        resolve(value);
      });
    });
  await reply();
  const send = (command, message) => {
    child.send({ command, ...message });
    return reply();
  };
  return { name, send, stop: () => child.connected && child.disconnect() };
}

/** Starts contenders for some work, and stops them whatever happens. */
export async function withContenders(descriptions, work) {
  const contenders = [];
  try {
    for (const description of descriptions) contenders.push(await startContender(...description));
    return await work(contenders);
  } finally {
    for (const contender of contenders) contender.stop();
  }
}

/** Fails unless all give the same, and something, for several inputs. */
export async function checkAnswers(contenders) {
  for (const workload of Object.keys(workloads)) {
    for (const turn of [0, 1, 2]) {
      const [expected, ...others] = await Promise.all(
        contenders.map(({ send }) => send('answer', { workload, turn })),
      );
      if (!expected.includes('"title"'))
        throw new Error(`${contenders[0].name} found nothing for ${workload}.`);
      const wrong = others.findIndex((answer) => answer !== expected);
      if (wrong < 0) continue;
      const shown = [expected, others[wrong]].map((answer) => answer.slice(0, 300)).join('\n');
      throw new Error(`${contenders[wrong + 1].name} answers ${workload} differently:\n${shown}`);
    }
  }
}

/** For each contender, the median of `measure` over rounds in which they take turns, after some to warm up. */
export async function alternate(contenders, measure, { rounds = 9, warmUp = 3 } = {}) {
  const samples = contenders.map(() => []);
  for (let round = 0; round < warmUp + rounds; round++) {
    for (const offset of contenders.keys()) {
      const index = (offset + round) % contenders.length;
      const sample = await measure(contenders[index], round);
      if (round >= warmUp) samples[index].push(sample);
    }
  }
  return samples;
}

/** Median milliseconds a request for each contender. */
export async function timeAll(contenders, workload) {
  // V8 needs thousands of requests to optimise code that runs once in each.
  for (const { send } of contenders) await send('time', { workload, turn: 50_000, duration: 5000 });
  const time = ({ send }, round) => send('time', { workload, turn: round * 1009, duration: 300 });
  return (await alternate(contenders, time, { rounds: 15, warmUp: 1 })).map(median);
}
