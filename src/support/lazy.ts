/** Computes a value on first use. If that throws, the next call computes it again. */
export function lazy<Value>(compute: () => Value): () => Value {
  let pending: (() => Value) | undefined = compute;
  let value: Value;
  return () => {
    if (pending) value = pending();
    pending = undefined;
    return value;
  };
}
