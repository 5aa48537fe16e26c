import type { Host } from '#hosting';
import type { StatementObservation, Subgraph } from '#subgraph';
import { originOf } from './context.js';

const BATCH_SIZES = [1, 2, 5, 10, 25, 50, 100, 250, 1000, 10_000, 100_000];

const rounded = (milliseconds: number) => Math.round(milliseconds * 1000) / 1000;

function traceStatement({ sql, dialect, startTime, duration, error, context }: StatementObservation): void {
  const span = originOf(context)?.call.span;
  // A subscription's span ends as it starts: its events would grow the trace without bound.
  if (!span?.recording) return;
  const attributes = {
    'db.system.name': dialect === 'postgres' ? 'postgresql' : dialect,
    'db.query.text': sql,
  };
  const name = /[a-z]+/i.exec(sql)?.[0].toUpperCase() ?? dialect;
  span.child(name, { kind: 'client', attributes, startTime }).end(error, startTime + duration);
}

function explainStatement({ sql, startTime, duration, context }: StatementObservation): void {
  const explanation = originOf(context)?.explanation;
  explanation?.statements.push({
    sql,
    start: rounded(startTime - explanation.since),
    duration: rounded(duration),
  });
}

/** Turns the subgraph's work into spans, metrics and explanations. Returns a function that stops. */
export function observe(subgraph: Subgraph, { metrics, tracing, production }: Host): () => void {
  const stops: (() => void)[] = [];
  if (tracing) stops.push(subgraph.on('statement', traceStatement));
  if (!production) stops.push(subgraph.on('statement', explainStatement));
  if (metrics) {
    const statements = metrics.histogram('seqfed_statement_duration_seconds', 'Time that a statement took.', [
      'dialect',
      'outcome',
    ]);
    const batches = metrics.histogram('seqfed_batch_size', 'Keys looked up together.', ['type'], BATCH_SIZES);
    stops.push(
      subgraph.on('statement', ({ dialect, duration, error }) =>
        statements.observe({ dialect, outcome: error ? 'error' : 'ok' }, duration / 1000),
      ),
      subgraph.on('batch', ({ type, size }) => batches.observe({ type }, size)),
    );
  }
  return () => {
    for (const stop of stops) stop();
  };
}
