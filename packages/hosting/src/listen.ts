import type { IncomingMessage, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createEndpoint, pathOf, refuseUpgrade } from './endpoint.js';
import type { Host } from './host.js';
import { bind } from './http/bind.js';
import { createClosableServer } from './http/closable-server.js';
import { createReadiness } from './readiness.js';
import { badRequest, replyOf } from './request-errors.js';
import type { Service } from './service.js';
import { describeError } from './telemetry/log.js';

/** A server that is listening. */
export interface RunningServer {
  /** The GraphQL endpoint. */
  readonly url: string;
  /** Stops listening, lets running requests finish and ends subscriptions. Safe to call twice. */
  stop(): Promise<void>;
}

function sendText(res: ServerResponse, status: number, text: string): void {
  res
    .writeHead(status, { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store' })
    .end(text);
}

/** Wraps a handler so that its failure costs one request, not the process. */
function guarded(host: Host, handler: (req: IncomingMessage, res: ServerResponse) => Promise<void> | void) {
  return async (req: IncomingMessage, res: ServerResponse) => {
    try {
      await handler(req, res);
    } catch (error) {
      host.log.error({ error: describeError(error) }, 'Unexpected error');
      if (res.headersSent) res.destroy();
      else sendText(res, 500, 'Internal server error\n');
    }
  };
}

/** Serves GraphQL, health and metrics. It owns the host and the service from here on, even if it fails. */
export async function listen(host: Host, service: Service): Promise<RunningServer> {
  const { settings, metrics } = host;
  const metricsPort = typeof settings.metrics === 'object' ? settings.metrics.port : undefined;
  const endpoint = createEndpoint(host, service);
  const isReady = createReadiness(host, service);
  const notFound = `Not found. GraphQL is at ${settings.path}`;
  const paths = [settings.path, `${settings.path}/`];
  const isGraphql = (req: IncomingMessage) => paths.includes(pathOf(req));
  let stopping: Promise<void> | undefined;

  async function report(req: IncomingMessage, res: ServerResponse, withMetrics: boolean): Promise<void> {
    const path = pathOf(req);
    if (path === '/health/live') return sendText(res, 200, 'live\n');
    if (path === '/metrics' && metrics && withMetrics) return sendText(res, 200, await metrics.text());
    if (path !== '/health/ready') return sendText(res, 404, `${notFound}\n`);
    if (stopping) return sendText(res, 503, 'stopping\n');
    return (await isReady()) ? sendText(res, 200, 'ready\n') : sendText(res, 503, 'not ready\n');
  }

  const main = createClosableServer(
    guarded(host, (req, res) => {
      if (service.route?.(req, res)) return;
      return isGraphql(req) ? endpoint.handle(req, res) : report(req, res, metricsPort === undefined);
    }),
    (req, socket, head) =>
      isGraphql(req)
        ? endpoint.upgrade(req, socket, head)
        : refuseUpgrade(socket, replyOf(badRequest(notFound, 404))),
  );
  const side = createClosableServer(guarded(host, (req, res) => report(req, res, true)));

  async function close(delay: number): Promise<void> {
    if (delay > 0) await sleep(delay);
    const { timeout } = settings.shutdown;
    const deadline = performance.now() + timeout;
    void endpoint.drain();
    await Promise.all([main.close(timeout), side.close(timeout)]);
    await endpoint.close(Math.max(0, deadline - performance.now()));
  }

  try {
    const metricsUrl =
      metricsPort === undefined
        ? undefined
        : `${await bind(side.server, metricsPort, settings.host)}/metrics`;
    const url = `${await bind(main.server, settings.port, settings.host)}${settings.path}`;
    host.log.info({ url, metricsUrl }, 'Listening');
    return {
      url,
      stop() {
        stopping ??= close(settings.shutdown.delay).then(() => host.log.info({}, 'Stopped'));
        return stopping;
      },
    };
  } catch (error) {
    await close(0);
    throw error;
  }
}
