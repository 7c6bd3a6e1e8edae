import { SetupError } from "../util/errors.ts";
import { type Graph, toGraph } from "./upstream/compiled-graph.ts";

let skipCount = 0;

/** Keeps the graph that is being built out of the cache, because it lacks something that may be available later. */
export function skipGraphCache(): void {
  skipCount++;
}

/** An idle object should hold next to nothing, so only this many of an isolate's objects keep their graphs. */
const MAX_KEPT = 64;

/** The graphs by a key of each object's own, with the least recently used first. */
const kept = new Map<object, Graph>();

/**
 * Caches a user's graph for one Durable Object. Objects cannot share a graph, because a socket belongs to the
 * object that opened it, and hangs in any other.
 */
export function cachedGraph(factory: () => unknown): () => Promise<Graph> {
  const key = {};
  return async () => {
    const skipCountAtStart = skipCount;
    try {
      const graph = kept.get(key) ?? toGraph(await factory());
      kept.delete(key);
      if (skipCount === skipCountAtStart) kept.set(key, graph);
      if (kept.size > MAX_KEPT) kept.delete(kept.keys().next().value as object);
      return graph;
    } catch (cause) {
      if (cause instanceof SetupError) throw cause;
      const advice =
        "The graph option of defineAgent threw, so the agent has no graph. Its owner finds the cause in the log.";
      throw new SetupError(advice, { cause });
    }
  };
}
