import { once } from 'node:events';
import { connect as connectSocket, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { connect } from '../../../../test/support/databases.js';

const defaultPorts = { 'redis:': 6379, 'postgres:': 5432, 'mariadb:': 3306, 'mysql:': 3306 };

/** Stands before a test server until the test ends, so that connections can be cut without disturbing it. */
export async function startProxy(target) {
  const { hostname, port, protocol } = new URL(target);
  const sockets = new Set();
  let down = false;
  let fatalText;
  const server = createServer((client) => {
    if (down) return client.destroy();
    const upstream = connectSocket(Number(port || defaultPorts[protocol]), hostname);
    let doomed = false;
    client.on('data', (chunk) => {
      if (fatalText && chunk.includes(fatalText)) [doomed, fatalText] = [true, undefined];
      upstream.write(chunk);
    });
    upstream.on('data', (chunk) => (doomed ? client.destroy() : client.write(chunk)));
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(socket.setNoDelay());
      socket
        .on('error', () => {})
        .on('close', () => {
          sockets.delete(socket);
          other.destroy();
        });
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => {
    down = true;
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    cut();
    server.close();
  });
  return {
    url: Object.assign(new URL(target), { host: `127.0.0.1:${server.address().port}` }).href,
    connections: () => sockets.size / 2,
    cut,
    restore() {
      down = false;
    },
    /** Lets the next request that holds some text through, and cuts its connection instead of answering. */
    cutAfter(text) {
      fatalText = text;
    },
  };
}

export function connectThrough({ url }) {
  const sequelize = connect(url, { define: { timestamps: false } });
  onTestFinished(() => sequelize.close());
  return sequelize;
}
