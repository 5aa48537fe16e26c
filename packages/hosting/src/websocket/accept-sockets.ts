import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { CloseCode, handleProtocols, type Server } from 'graphql-ws';
import { type WebSocket, WebSocketServer } from 'ws';
import type { Cancellation } from '../cancellation.js';
import type { EndpointState } from '../dispatch.js';
import { expiredToken, watchExpiry } from '../guards/identity.js';
import { lengthOf } from '../http/send-body.js';
import { InFlight } from '../in-flight.js';
import { SMALL_JSON, sizeOfText } from '../memory/json-size.js';
import { abandoned } from '../request-errors.js';
import { describeError } from '../telemetry/log.js';
import { createProtocol, type SocketConnection } from './protocol.js';

const HEARTBEAT = 15_000;
const GOING_AWAY = 1001;
const TOO_BIG = 1009;

/** Pings the peer, and ends the socket if it stops answering. Returns a function that stops the pings. */
function startHeartbeat(socket: WebSocket): () => void {
  let missed = 0;
  socket.on('pong', () => {
    missed = 0;
  });
  const timer = setInterval(() => (++missed > 2 ? socket.terminate() : socket.ping()), HEARTBEAT);
  return () => clearInterval(timer);
}

/** Stops reading from a peer that does not read, whose pings would otherwise pile up as answers. */
function readOnlyAsFastAsPeer(socket: WebSocket, wire: Duplex): void {
  wire.on('data', () => wire.writableNeedDrain && socket.pause());
  wire.on('drain', () => socket.resume());
}

/** The id in a client's `complete` message. graphql-ws tells of one only after the operation has ended. */
function completedId(message: string): string | undefined {
  if (message.length > SMALL_JSON || !message.includes('"complete"')) return undefined;
  try {
    const { type, id } = JSON.parse(message);
    return type === 'complete' ? id : undefined;
  } catch {
    return undefined;
  }
}

function serveSocket(
  { host, inFlight }: EndpointState,
  protocol: Server<SocketConnection>,
  socket: WebSocket,
  req: IncomingMessage,
) {
  const operations = new InFlight();
  const unanswered = new Map<string, Cancellation>();
  const isOpen = () => socket.readyState === socket.OPEN;
  const cleanups = [
    startHeartbeat(socket),
    () => {
      for (const waiting of unanswered.values()) waiting.abort(abandoned());
    },
    // `setImmediate` lets the last result be sent before the close frame.
    inFlight.trackStream(() =>
      operations.drain().then(() => setImmediate(close, GOING_AWAY, 'Shutting down')),
    ),
  ];

  /** Subscriptions end now, rather than when the peer answers the close. */
  function close(code?: number, reason?: string): void {
    socket.close(code, reason);
    for (const cleanup of cleanups.splice(0)) cleanup();
    queueMicrotask(() => void closed(code, reason));
  }

  function fail(error: unknown): void {
    host.log.error({ error: describeError(error) }, 'Unexpected error on a WebSocket');
    close(CloseCode.InternalServerError, 'Internal server error');
  }

  function read(data: Buffer, receive: (message: string) => Promise<void>) {
    if (!isOpen()) return;
    if (sizeOfText(data) > host.memory.requestLimit)
      return close(TOO_BIG, 'The message would take too much memory');
    const message = String(data);
    const completed = unanswered.size > 0 ? completedId(message) : undefined;
    if (completed !== undefined) unanswered.get(completed)?.abort(abandoned());
    receive(message).catch(fail);
  }

  const closed = protocol.opened(
    {
      protocol: socket.protocol,
      // Resolving only once the kernel has the bytes is what makes a slow reader hold its stream back.
      send: (data) => new Promise((resolve) => socket.send(data, () => resolve())),
      close,
      onMessage: (receive) => socket.on('message', (data: Buffer) => read(data, receive)),
    },
    {
      req,
      unanswered,
      sendChunks: (chunks) =>
        socket.send(Buffer.concat(chunks), { binary: false }, host.memory.holdUnsent(lengthOf(chunks))),
      close,
      finish: (work) => inFlight.track(operations.track(work)),
      expireWith(auth) {
        if (isOpen())
          cleanups.push(
            watchExpiry(auth, host.settings.jwt, () => close(CloseCode.Forbidden, expiredToken().message)),
          );
      },
    },
  );
  // These are the peer's faults, such as a message past the limit, and ws closes the socket itself.
  socket.on('error', (error) => host.log.debug({ error: describeError(error) }, 'A WebSocket failed'));
  socket.on('close', () => close());
}

/** Makes the function that turns an upgrade request into a graphql-ws connection. */
export function acceptSockets(
  endpoint: EndpointState,
): (req: IncomingMessage, socket: Duplex, head: Buffer) => void {
  const { bodySize } = endpoint.host.settings.limits;
  const maxPayload = Math.min(bodySize, 2 ** 31 - 1);
  const server = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload, handleProtocols });
  const protocol = createProtocol(endpoint);
  return (req, socket, head) =>
    server.handleUpgrade(req, socket, head, (opened) => {
      readOnlyAsFastAsPeer(opened, socket);
      serveSocket(endpoint, protocol, opened, req);
    });
}
