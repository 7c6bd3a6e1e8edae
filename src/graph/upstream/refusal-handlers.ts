import { AsyncLocalStorage } from "node:async_hooks";
import { isGraphBubbleUp } from "@langchain/langgraph";

/** Lets a graph's own fallback or summariser see a refusal before any request is mended. */

/** Code of the graph's that runs around a model call, and may handle its refusal. */
export interface RefusalHandler {
  /** It has seen the refusal and did not handle it, so requests are mended now. */
  hasPassed: boolean;
  /** The refusal that it was last given, if a mend is worth trying. */
  mendable?: { callSite: string; error: unknown };
}

const handlers = new AsyncLocalStorage<RefusalHandler>();

export const currentRefusalHandler = (): RefusalHandler | undefined => handlers.getStore();

/** Model calls that are made within `run` pass their refusals on unmended. */
export const withoutMending = <Result>(run: () => Result): Result => handlers.run({ hasPassed: false }, run);

/**
 * Runs a model call with the middleware around it. If a refusal comes out of that unhandled, it is run once
 * more with mending, as an outermost retry middleware would. `gaveUp` recognises a result that stands for an error.
 */
export async function mendAfterMiddleware<Result>(
  run: () => Promise<Result>,
  gaveUp: (result: Result) => boolean,
): Promise<Result> {
  const handler: RefusalHandler = { hasPassed: false };
  try {
    const result = await handlers.run(handler, run);
    if (!handler.mendable || !gaveUp(result)) return result;
  } catch (error) {
    if (!handler.mendable || isGraphBubbleUp(error)) throw error;
  }
  handler.hasPassed = true;
  return handlers.run(handler, run);
}
