import { SetupError } from "../util/errors.ts";
import { type Graph, toGraph } from "./upstream/compiled-graph.ts";

let skipCount = 0;

/** Keeps the graph that is being built out of the cache, because it lacks something that may be available later. */
export function skipGraphCache(): void {
  skipCount++;
}

/**
 * Builds a user's graph once for each Durable Object. Objects cannot share a graph, because a socket belongs to the
 * object that opened it, and hangs in any other.
 */
export function cachedGraph(factory: () => unknown): () => Promise<Graph> {
  let built: Graph | undefined;
  return async () => {
    const skipCountAtStart = skipCount;
    try {
      const graph = built ?? toGraph(await factory());
      if (skipCount === skipCountAtStart) built = graph;
      return graph;
    } catch (cause) {
      if (cause instanceof SetupError) throw cause;
      const advice =
        "The graph option of defineAgent threw, so the agent has no graph. Its owner finds the cause in the log.";
      throw new SetupError(advice, { cause });
    }
  };
}
