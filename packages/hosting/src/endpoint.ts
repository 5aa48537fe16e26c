import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { Activity } from './activity.js';
import { openCall, presentable, type Site } from './dispatch.js';
import { preventForgedSocket } from './guards/origins.js';
import type { Host } from './host.js';
import { answer } from './http/answer.js';
import { replyOf } from './refusal.js';
import type { Reply, Service } from './service.js';
import { within } from './within.js';

/** A service's GraphQL endpoint, for any HTTP server to send requests to. It does not look at paths. */
export interface Endpoint {
  handle(req: IncomingMessage, res: ServerResponse): void;
  upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): void;
  /** Ends subscriptions and waits for running operations. Requests that still come are answered. */
  drain(): Promise<void>;
  /** Drains for at most `timeout` milliseconds, then closes the service and the host. */
  close(timeout: number): Promise<void>;
}

export function refuseUpgrade(socket: Duplex, { status = 400, result }: Reply): void {
  const body = JSON.stringify(result);
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\ncontent-type: application/json`;
  socket.on('error', () => {});
  socket.end(`${head}\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`, () => socket.destroy());
}

export function pathOf({ url = '/' }: IncomingMessage): string {
  const end = url.indexOf('?');
  return end < 0 ? url : url.slice(0, end);
}

export function createEndpoint(host: Host, service: Service): Endpoint {
  const activity = new Activity();
  const site: Site = { host, service, activity };
  let sockets: Promise<Endpoint['upgrade']> | undefined;

  async function upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    // Node hands the socket over with no listener, and a reset would then end the process.
    socket.on('error', () => {});
    try {
      host.checkSecret?.(req.headers);
      if (host.settings.csrfPrevention) preventForgedSocket(req.headers, host.settings.cors);
      sockets ??= import('./websocket/accept-sockets.js').then(({ acceptSockets }) => acceptSockets(site));
      (await sockets)(req, socket, head);
    } catch (error) {
      refuseUpgrade(socket, replyOf(presentable(host, error, openCall(req, 'ws').id)));
    }
  }

  return {
    handle: (req, res) => void activity.track(answer(site, req, res)),
    upgrade,
    drain: () => activity.drain(),
    async close(timeout) {
      if (!(await within(timeout, activity.drain())))
        host.log.warn({}, 'Operations were still running at shutdown');
      try {
        await service.close?.();
      } finally {
        await host.close();
      }
    },
  };
}
