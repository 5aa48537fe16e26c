// A client that does as little as it can, because it shares the cores with the servers that it measures.
import { connect } from 'node:net';

/** The bytes of an HTTP request for an operation. */
export function requestOf(url, operation) {
  const { host, pathname } = new URL(url);
  const body = JSON.stringify(operation);
  const head = `POST ${pathname} HTTP/1.1\r\nhost: ${host}\r\ncontent-type: application/json`;
  return Buffer.from(`${head}\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
}

/** Sends the requests that `next` gives over one connection, each once the last has been answered without an error. */
function converse(url, next, onAnswer) {
  const { hostname, port } = new URL(url);
  return new Promise((resolve, reject) => {
    const socket = connect({ host: hostname, port, noDelay: true });
    let chunks, missing, bodyStart;
    const send = () => {
      [chunks, missing] = [[], undefined];
      const request = next();
      if (request) socket.write(request);
      else socket.end(resolve);
    };
    socket.on('connect', send).on('error', reject);
    socket.on('close', () => reject(new Error(`${url} closed the connection.`)));
    socket.on('data', (chunk) => {
      chunks.push(chunk);
      if (missing === undefined) {
        bodyStart = chunk.indexOf('\r\n\r\n') + 4;
        const head = /^HTTP\/1.1 200 .*content-length: (\d+)/is.exec(chunk.toString('latin1', 0, bodyStart));
        if (!head) return socket.destroy(new Error(`Expected 200 and a length:\n${chunk.subarray(0, 600)}`));
        missing = bodyStart + Number(head[1]);
      }
      missing -= chunk.length;
      if (missing > 0) return;
      const body = (chunks.length === 1 ? chunk : Buffer.concat(chunks)).subarray(bodyStart);
      if (body.includes('"errors"')) return socket.destroy(new Error(String(body).slice(0, 300)));
      onAnswer(body);
      send();
    });
  });
}

/** The text of the answer to one request. */
export async function answerTo(url, request) {
  const waiting = [request];
  let answer;
  const keep = (body) => {
    answer = String(body);
  };
  await converse(url, () => waiting.pop(), keep);
  return answer;
}

/** Keeps some connections busy for `duration` milliseconds, or until they have sent `count` requests. */
export async function load(
  { url, requests },
  { connections, round = 0, duration = Infinity, count = Infinity },
) {
  const latencies = [];
  const began = performance.now();
  let turn = 0;
  const client = () => {
    let sent;
    const next = () => {
      sent = performance.now();
      return sent - began < duration && turn < count && requests[(round * 61 + turn++) % requests.length];
    };
    return converse(url, next, () => latencies.push(performance.now() - sent));
  };
  await Promise.all(Array.from({ length: connections }, client));
  return { latencies, rate: (latencies.length * 1000) / (performance.now() - began) };
}
