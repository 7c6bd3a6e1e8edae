import { SetupError } from "../util/errors.ts";
import { type Graph, toGraph } from "./upstream/compiled-graph.ts";

let shortfalls = 0;

/** Says that the graph that is being built lacks something that may be there later, so that it is built again. */
export function skipGraphCache(): void {
  shortfalls++;
}

/** Builds a user's graph once for a Durable Object. A socket belongs to the object that opened it, and hangs in any other. */
export function cachedGraph(factory: () => unknown): () => Promise<Graph> {
  let built: Graph | undefined;
  return async () => {
    const before = shortfalls;
    try {
      const graph = built ?? toGraph(await factory());
      if (shortfalls === before) built = graph;
      return graph;
    } catch (cause) {
      if (cause instanceof SetupError) throw cause;
      const advice =
        "The graph option of defineAgent threw, so the agent has no graph. Its owner finds the cause in the log.";
      throw new SetupError(advice, { cause });
    }
  };
}
