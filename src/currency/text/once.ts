/** Builds a value at its first use, which keeps it out of the Worker's start-up. */
export function once<Value>(build: () => Value): () => Value {
  let built: Value | undefined;
  return () => (built ??= build());
}
