import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** One host's Prometheus metrics, in a registry of their own. */
export class Metrics {
  readonly #registry = new Registry();

  readonly operations = this.histogram('seqfed_operation_duration_seconds', 'Time to answer an operation.', [
    'type',
    'outcome',
  ]);
  readonly errors = this.counter('seqfed_errors_total', 'Results that carried an error with this code.', [
    'code',
  ]);
  readonly fields = this.counter('seqfed_field_usage_total', 'Operations that selected this field.', [
    'field',
  ]);
  readonly subscriptions = new Gauge({
    name: 'seqfed_open_subscriptions',
    help: 'Subscriptions that are open.',
    registers: [this.#registry],
  });

  constructor(service: string) {
    this.#registry.setDefaultLabels({ service });
    collectDefaultMetrics({ register: this.#registry });
  }

  counter<Label extends string>(name: string, help: string, labelNames: readonly Label[]): Counter<Label> {
    return new Counter({ name, help, labelNames, registers: [this.#registry] });
  }

  /** The default buckets suit durations in seconds. */
  histogram<Label extends string>(
    name: string,
    help: string,
    labelNames: readonly Label[],
    buckets: readonly number[] = SECONDS,
  ): Histogram<Label> {
    return new Histogram({ name, help, labelNames, buckets: [...buckets], registers: [this.#registry] });
  }

  /** Everything, in Prometheus's text format. */
  text(): Promise<string> {
    return this.#registry.metrics();
  }
}
