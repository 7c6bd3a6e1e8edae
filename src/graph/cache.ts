import { SetupError } from "../util/errors.ts";
import { type Graph, toGraph } from "./compiled-graph.ts";

let shortfalls = 0;

/** Says that the graph that is being built lacks something that may be there later, so that it is built again. */
export function skipGraphCache(): void {
  shortfalls++;
}

/** Builds a user's graph once for each isolate. */
export function cachedGraph<Env extends object>(factory: (env: Env) => unknown): (env: Env) => Promise<Graph> {
  // A result and never a promise: one that another object started would hang if that object were reset.
  const graphs = new WeakMap<Env, Graph>();
  return async (env) => {
    const before = shortfalls;
    try {
      const graph = graphs.get(env) ?? toGraph(await factory(env));
      if (shortfalls === before) graphs.set(env, graph);
      return graph;
    } catch (cause) {
      if (cause instanceof SetupError) throw cause;
      const advice =
        "The graph option of defineAgent threw, so the agent has no graph. Its owner finds the cause in the log.";
      throw new SetupError(advice, { cause });
    }
  };
}
