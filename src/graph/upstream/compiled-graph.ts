import { type BaseChannel, type BaseCheckpointSaver, type PregelNode, START } from "@langchain/langgraph";
import type { Pregel } from "@langchain/langgraph/pregel";
import { SetupError } from "../../util/errors.ts";
import { isRecord } from "../../util/json.ts";
import { patchUpstream } from "./langgraph-patches.ts";

export type Graph = Pregel<Record<string, PregelNode>, Record<string, BaseChannel>>;

export const STRUCTURED_RESPONSE = "structuredResponse";

/** The compiled graph in what a user's factory returned. `createAgent` keeps its own under `graph`. */
export function toGraph(built: unknown): Graph {
  patchUpstream();
  const graph = [built, isRecord(built) && built.graph].find((value) => isRecord(value) && value.lg_is_pregel === true);
  if (graph) return graph as Graph;
  throw new SetupError(
    isRecord(built) && typeof built.compile === "function"
      ? "The graph is not compiled. Return builder.compile() from the graph option of defineAgent."
      : "The graph option of defineAgent must return a compiled StateGraph, createAgent(…) or an entrypoint.",
  );
}

/** A copy for one run. A user may share one compiled graph among conversations, so it is never changed. */
export function withSaver(graph: Graph, saver: BaseCheckpointSaver): Graph {
  const copy = graph.withConfig({}) as Graph;
  copy.checkpointer = saver;
  const response = graph.channels[STRUCTURED_RESPONSE];
  if (response?.lc_graph_name === "UntrackedValue") {
    copy.channels = { ...graph.channels, [STRUCTURED_RESPONSE]: withStoredWrites(response) };
  }
  return copy;
}

/**
 * `createAgent` keeps its structured response out of checkpoints, so a crash just after its last
 * step would lose the outcome. Under another name the channel behaves as before, but LangGraph
 * stores what is written to it along with the step's other writes.
 */
function withStoredWrites(untracked: BaseChannel): BaseChannel {
  const channel = untracked.fromCheckpoint(undefined);
  channel.lc_graph_name = "StoredWrites";
  channel.fromCheckpoint = () => withStoredWrites(untracked);
  return channel;
}

/** An `entrypoint` has one value for its input and one for its output, where a `StateGraph` has a state. */
export const isEntrypoint = (graph: Graph): boolean =>
  typeof graph.outputChannels === "string" && !("builder" in graph);

/** A graph's breakpoints, which `withConfig` can set too. */
export const breakpointsOf = (graph: Graph): Pick<Graph, "interruptBefore" | "interruptAfter"> => ({
  ...graph,
  ...graph.config,
});

/** Whether the default input reaches the graph. An input schema may leave out what the state has. */
export function takesMessages(graph: Graph): boolean {
  const { builder } = graph as { builder?: { _inputDefinition?: object } };
  return isEntrypoint(graph) || "messages" in (builder?._inputDefinition ?? graph.channels);
}

/** Whether none of the user's code runs between a graph's input and its first step, as a conditional entry would. */
export function hasUnconditionalEntry(graph: Graph): boolean {
  const { builder } = graph as { builder?: { branches?: object } };
  return builder?.branches !== undefined && !(START in builder.branches);
}
