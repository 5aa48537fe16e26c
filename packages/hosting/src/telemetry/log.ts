import type { Logger, LogLevel } from '../options.js';

const levels: readonly (LogLevel | 'silent')[] = ['debug', 'info', 'warn', 'error', 'silent'];

/** Writes JSON lines to stderr. */
export function createLogger(lowest: LogLevel | 'silent', service: string): Logger {
  const writer = (level: LogLevel): Logger[LogLevel] => {
    if (levels.indexOf(level) < levels.indexOf(lowest)) return () => {};
    return (fields, message) => {
      const line = { time: new Date().toISOString(), level, service, message, ...fields };
      process.stderr.write(`${JSON.stringify(line)}\n`);
    };
  };
  return { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };
}

function withoutSecrets(text: string): string {
  // The MariaDB driver appends the statement and its bound values to its messages.
  return text.replace(/(?<=:\/\/)[^\s/]*@/g, '***@').replace(/\nsql: [\s\S]*/, '');
}

/** An error as a log may hold it. Other properties stay out: drivers keep bound values there. */
export function describeError(error: unknown, depth = 0): object {
  if (!(error instanceof Error)) return { message: withoutSecrets(String(error)) };
  return {
    type: error.name,
    message: withoutSecrets(error.message),
    stack: error.stack?.match(/^ +at .*/gm)?.join('\n'),
    cause: error.cause === undefined || depth === 3 ? undefined : describeError(error.cause, depth + 1),
  };
}
