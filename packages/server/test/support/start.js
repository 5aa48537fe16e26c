import { serve } from 'sequelize-federation';
import { onTestFinished } from 'vitest';

/** A logger that keeps its lines. */
function createLog() {
  const lines = [];
  const keep = (level) => (fields, message) => lines.push({ level, message, ...fields });
  return {
    lines,
    log: { debug: keep('debug'), info: keep('info'), warn: keep('warn'), error: keep('error') },
  };
}

/** Serves a subgraph until the test ends. */
export async function start(subgraph, options = {}) {
  const { lines, log } = createLog();
  const server = await serve(subgraph, { port: 0, log, ...options });
  onTestFinished(server.stop);
  return { ...server, lines };
}
