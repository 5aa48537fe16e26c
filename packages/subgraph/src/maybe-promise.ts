/** Most steps of a read have nothing to wait for, and each `await` costs about a hundredth of a small read's time. */
export type MaybePromise<Value> = Value | Promise<Value>;

/** Goes on with a value at once, or with a promise's when it has one. */
export function andThen<Value, Next>(
  value: MaybePromise<Value>,
  next: (value: Value) => MaybePromise<Next>,
): MaybePromise<Next> {
  return value instanceof Promise ? value.then(next) : next(value);
}
