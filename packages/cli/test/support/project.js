import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { run } from '../../src/run.ts';

export const ROOT = fileURLToPath(new URL('../../../..', import.meta.url));

export const eventually = (read) => expect.poll(read, { timeout: 50_000, interval: 50 });

/** Writes files under the current folder. An object is written as JSON. */
export function write(files) {
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(
      file,
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
  }
}

/** Moves into a new folder that has the files, and the library installed, until the test ends. */
export function enterProject(files = {}) {
  const before = process.cwd();
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'seqfed-cli-')));
  process.chdir(folder);
  onTestFinished(() => {
    process.chdir(before);
    rmSync(folder, { recursive: true, force: true });
  });
  mkdirSync('node_modules');
  symlinkSync(ROOT, 'node_modules/sequelize-federation', 'junction');
  for (const name of ['graphql', 'sequelize', 'sequelize-typescript', '@appthreat', '@types']) {
    symlinkSync(join(ROOT, 'node_modules', name), join('node_modules', name), 'junction');
  }
  write(files);
  return folder;
}

export const config = (value) => ({ 'seqfed.config.mjs': `export default ${JSON.stringify(value)};` });

/** A module whose subgraph answers each root field with a fixed text. */
export function subgraphModule(name, answers, rest = '') {
  const fields = Object.keys(answers).map((field) => `${field}: String`);
  const resolvers = Object.entries(answers).map(([field, answer]) => `${field}: () => ${answer}`);
  return `import { createSubgraph } from 'sequelize-federation';
    export const subgraph = createSubgraph({
      name: '${name}', entities: [], typeDefs: 'type Query { ${fields.join(' ')} }', resolvers: { Query: { ${resolvers} } },
    });
    ${rest}`;
}

/** Runs the program in this process. `stop` is its Ctrl-C. */
export function start(...args) {
  let interrupt;
  const stopped = new Promise((resolve) => {
    interrupt = resolve;
  });
  const output = { stdout: '', stderr: '' };
  const writer = (stream) => (text) => {
    output[stream] += `${text}\n`;
  };
  const exited = run(args, { print: writer('stdout'), say: writer('stderr'), untilStopped: () => stopped });
  return running(output, exited, interrupt);
}

/** Runs the built program as a process. `stop` takes a signal. */
export function startProcess(args, env = {}) {
  const child = spawn(process.execPath, [join(ROOT, 'packages/cli/dist/main.js'), ...args], {
    env: { ...process.env, ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const exited = once(child, 'close').then(([code]) => code);
  return running(output, exited, (signal = 'SIGTERM') => child.kill(signal));
}

function running(output, exited, interrupt) {
  let ended = false;
  const finished = exited.then((code) => {
    ended = true;
    return { code, stdout: output.stdout, stderr: output.stderr };
  });
  const stop = (signal) => {
    interrupt(signal);
    return finished;
  };
  onTestFinished(() => stop());
  const ready = async () => {
    await eventually(() => ended || output.stdout.includes('is ready at')).toBe(true);
    if (ended) throw new Error(`It ended early:\n${output.stderr}`);
    return /is ready at (\S+)/.exec(output.stdout)[1];
  };
  return Object.assign(output, { finished, stop, ready });
}

/** Runs a command to its end. */
export const seqfed = (...args) => start(...args).finished;

export async function ask(url, query, headers) {
  const request = { method: 'POST', headers: { 'content-type': 'application/json', ...headers } };
  return (await fetch(url, { ...request, body: JSON.stringify({ query }) })).json();
}

/** Holds a port until the test ends, or until `release`. */
export async function holdPort() {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  const release = () => new Promise((resolve) => server.close(resolve));
  onTestFinished(release);
  return { port, url: `http://127.0.0.1:${port}/graphql`, release };
}

/** A port that was free a moment ago, for a command, which must be given its URL beforehand. */
export async function freePort() {
  const held = await holdPort();
  await held.release();
  return held;
}

export function isRunning(pid) {
  try {
    return process.kill(Number(pid), 0);
  } catch {
    return false;
  }
}

/** A Federation 1 server with no dependencies. It listens on `PORT`, and has one root field. */
export const legacyServer = (field, answer) => `
  require('node:http').createServer(async (req, res) => {
    const { query } = await require('node:stream/consumers').json(req);
    const data = query.includes('_service') ? { _service: { sdl: 'type Query { ${field}: String }' } } : { ${field}: ${answer} };
    res.setHeader('content-type', 'application/json').end(JSON.stringify({ data }));
  }).listen(process.env.PORT, '127.0.0.1', () => console.log('pid', process.pid));`;

export const commandAt = ({ port, url }, file = 'legacy.cjs') => ({
  command: `"${process.execPath}" ${file}`,
  url,
  env: { PORT: String(port) },
});
