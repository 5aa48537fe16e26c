import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const usualPorts = { 'postgres:': 5432, 'mariadb:': 3306, 'mysql:': 3306, 'redis:': 6379 };

/**
 * A TCP relay to the server at a URL, so that a test can cut its own connections and no others.
 * `cut` drops every connection and turns new ones away until `restore`.
 */
export async function startRelay(url) {
  let target = new URL(url);
  const sockets = new Set();
  let open = true;
  let fatalText;
  const server = createServer((client) => {
    if (!open) return client.resetAndDestroy();
    const { hostname, port, protocol } = target;
    const upstream = connect({ host: hostname, port: Number(port || usualPorts[protocol]), noDelay: true });
    for (const [from, to] of [
      [client.setNoDelay(), upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
      from.pipe(to);
    }
    client.on('data', (chunk) => {
      if (!fatalText || !chunk.includes(fatalText)) return;
      fatalText = undefined;
      upstream
        .unpipe(client)
        .once('data', () => client.destroy())
        .resume();
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  function cut() {
    open = false;
    for (const socket of sockets) socket.destroy();
  }

  return {
    url: Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` }).href,
    cut,
    /** Lets the next request that holds some text through, and drops its connection instead of answering. */
    cutAfter(text) {
      fatalText = text;
    },
    restore() {
      open = true;
    },
    /** Sends new connections elsewhere and leaves the open ones, as a load balancer does. */
    retarget(next) {
      target = new URL(next);
    },
    close() {
      cut();
      server.close();
    },
  };
}
