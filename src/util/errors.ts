/**
 * The agent is set up wrongly. Unlike other errors from a graph, its message is shown to callers, so
 * it should say what to change and hold no secret.
 *
 * @example
 * graph: (env) => {
 *   if (!env.OPENAI_API_KEY) throw new SetupError("OPENAI_API_KEY is not set. Add it as a secret.");
 *   return buildGraph(env.OPENAI_API_KEY);
 * }
 */
export class SetupError extends Error {
  override readonly name = "SetupError";
}

/** Thrown by a delivery that is no use to repeat. */
export class NonRetryableError extends Error {}

/** A reason for a turn's failure that its caller may read. */
export class TurnError extends Error {}

/** An error, and those that it wraps. */
export function causesOf(error: unknown, depth = 0): Error[] {
  if (!(error instanceof Error) || depth > 8) return [];
  const inner = error instanceof AggregateError ? error.errors : [error.cause];
  return [error, ...inner.flatMap((cause) => causesOf(cause, depth + 1))];
}

/** A task or a checkpoint is larger than can be stored at once. */
export class TooLargeError extends Error {}
