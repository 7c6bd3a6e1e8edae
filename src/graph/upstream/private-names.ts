import type { ToolCall } from "@langchain/core/messages";
import type { BaseChannel } from "@langchain/langgraph";
import { type Checkpoint, TASKS } from "@langchain/langgraph-checkpoint";
import { isRecord } from "../../util/json.ts";

/** Names and shapes that LangGraph and LangChain use among themselves, and do not promise to keep. */

/** The nodes that run next from a checkpoint, whether or not the graph still has them. */
export function dueNodes({ channel_values: values }: Checkpoint): string[] {
  const triggered = Object.entries(values).flatMap(([name, value]) => {
    const [, sources, node] = /^(?:branch:to|join:(.+)):(.+)/s.exec(name) ?? [];
    // The channel of an edge from several nodes lists those of them that have finished.
    const finished = [value].flat(2).filter((item) => typeof item === "string");
    return node && value !== undefined && (!sources || finished.length >= sources.split("+").length) ? node : [];
  });
  const sends = [values[TASKS]].flat(2).filter(isRecord);
  return [...triggered, ...sends.map((send) => String(send.node))];
}

export const isDeltaChannel = (channel: BaseChannel | undefined): boolean => channel?.lc_graph_name === "DeltaChannel";

/** The messages or other items in a write to a channel, with an `Overwrite` unwrapped. */
export const writtenItems = (write: unknown): unknown[] =>
  [isRecord(write) ? (write.type === "__overwrite__" ? write.value : (write.__overwrite__ ?? write)) : write].flat();

/** Whether a node is LangGraph's own, such as `__start__`. */
export const isInternalNode = (name: string): boolean => name.startsWith("__");

type Metadata = Record<string, unknown>;

/** The node whose run a chain callback announces, if it announces one. Its namespace ends with its task's id. */
export const startedNode = (tags: string[], metadata: Metadata): { name: string; ns: string } | undefined =>
  tags.some((tag) => tag.startsWith("graph:step:"))
    ? { name: String(metadata.langgraph_node), ns: String(metadata.langgraph_checkpoint_ns) }
    : undefined;

/** Whether a channel holds the graph's own state, or a functional task's result. */
export const isStateChannel = (name: string): boolean =>
  name === "__return__" || !/^(__|branch:|join:|start:)/.test(name);

/** The names of the nodes whose subgraphs a namespace lies in. */
export const subgraphPath = (ns: string): string[] =>
  ns.split("|").flatMap((part) => (/^\d*$/.test(part) ? [] : (part.split(":")[0] ?? [])));

/** The id of the LangGraph task that runs with this config. A namespace ends with it. */
export const taskIdIn = ({ configurable }: { configurable?: Metadata }): string =>
  String(configurable?.checkpoint_ns).split(":").at(-1) ?? "";

/** The tool calls in a tool node's input. */
export function toolCallsIn(input: Metadata | undefined): (ToolCall | undefined)[] {
  const last = Array.isArray(input?.messages) ? input.messages.at(-1) : undefined;
  return [input?.lg_tool_call ?? last?.tool_calls ?? []].flat();
}

/** What the callback for a model call's start says about that call. */
export const describeModelCall = (tags: string[], metadata: Metadata, options: object = {}): ModelCallTraits => ({
  isInSubgraph: String(metadata.langgraph_checkpoint_ns).includes("|"),
  isSilenced: tags.includes("nostream") || tags.includes("langsmith:nostream"),
  isByMiddleware: !!metadata.lc_source || /\.(before|after)_(agent|model)$/.test(String(metadata.langgraph_node)),
  writesJson: "ls_structured_output_format" in options,
});

export type ModelCallTraits = Record<"isInSubgraph" | "isSilenced" | "isByMiddleware" | "writesJson", boolean>;

/** Whether a tool has the name that LangChain gives to one that carries structured output whose schema has no title. */
export const isUntitledOutputTool = (name: string): boolean => /^extract(-\d+)?$/.test(name);
