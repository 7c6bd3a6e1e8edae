import { AIMessage, BaseMessage, ToolMessage } from "@langchain/core/messages";
import { END } from "@langchain/langgraph";
import { DeltaSnapshot } from "@langchain/langgraph-checkpoint";
import { MessageCache } from "../checkpoint/message-cache.ts";
import type { ThreadStore } from "../checkpoint/thread-store.ts";
import { unfinishedResult } from "./model-calls/well-formed.ts";
import { type Graph, isEntrypoint } from "./upstream/compiled-graph.ts";
import { isDeltaChannel } from "./upstream/private-names.ts";

/** A list of messages in the latest checkpoint of the graph, whose `ns` is empty, or of a subgraph. */
interface MessageList {
  ns: string;
  channel: string;
  messages: BaseMessage[];
  /** The results that tools have written to the channel since that checkpoint. */
  finished: ToolMessage[];
}

/**
 * Closes the step at which an earlier turn was canceled or failed. It only adds to the state: what finished
 * nodes and tools had written, and a result for each tool call that was left open.
 */
export async function closeAbandonedStep(graph: Graph, thread: ThreadStore): Promise<void> {
  const namespaces = thread.unfinishedNamespaces();
  // This is read before the finished writes are applied, because a subgraph has not seen those.
  const lastSharedIds = new Map(
    (namespaces.length > 1 ? await messageLists(graph, thread, "") : []).map((list) => [
      list.channel,
      withCallsClosed(list).at(-1)?.id,
    ]),
  );
  const finishedTasks = isEntrypoint(graph) ? [] : await applyFinishedWrites(graph, thread);
  const lists = (await Promise.all(namespaces.map((ns) => messageLists(graph, thread, ns)))).flat();
  const unfinished = lists.filter(({ ns }) => ns !== "" && !finishedTasks.some((id) => ns.includes(id)));
  for (const list of lists) {
    const { ns, channel } = list;
    const subgraphs = ns === "" ? unfinished.filter((other) => other.channel === channel) : [];
    const messages = withSubgraphCalls(
      withCallsClosed(list),
      lastSharedIds.get(channel),
      subgraphs.map(withCallsClosed),
    );
    if (messages.length === list.messages.length) continue;
    thread.amend(
      ns,
      channel,
      ns === "" && isDeltaChannel(graph.channels[channel]) ? new DeltaSnapshot(messages) : messages,
    );
  }
}

/** Returns the ids of the tasks whose writes were applied. */
async function applyFinishedWrites(graph: Graph, thread: ThreadStore): Promise<string[]> {
  const config = { configurable: { thread_id: thread.id } };
  try {
    const finished = (await graph.getState(config)).tasks.filter(({ result }) => result !== undefined);
    if (finished.length > 0) await graph.updateState(config, null, END);
    return finished.map(({ id }) => id);
  } catch {
    // Those writes are what failed the turn. The next input drops them, as on plain LangGraph.
    return [];
  }
}

async function messageLists(graph: Graph, thread: ThreadStore, ns: string): Promise<MessageList[]> {
  const row = thread.find(ns);
  if (!row) return [];
  const { config, checkpoint, pendingWrites = [] } = await thread.tuple(row, new MessageCache());
  // A delta channel's value is not in the checkpoint.
  const hasDeltas = ns === "" && Object.values(graph.channels).some(isDeltaChannel);
  const values = hasDeltas ? (await graph.getState(config)).values : checkpoint.channel_values;
  return Object.entries(values).flatMap(([channel, messages]) => {
    if (!Array.isArray(messages) || !messages.every(BaseMessage.isInstance)) return [];
    const written = pendingWrites.flatMap(([, target, value]) => (target === channel ? value : []));
    return { ns, channel, messages, finished: written.filter(ToolMessage.isInstance) };
  });
}

/** Adds the missing results of the last reply, if the list is a conversation that ends in that reply and its results. */
function withCallsClosed({ messages, finished }: MessageList): BaseMessage[] {
  const at = messages.findLastIndex((message) => !ToolMessage.isInstance(message));
  const reply = messages[at];
  if (!AIMessage.isInstance(reply) || !messages.some(({ type }) => type === "human")) return messages;
  const resultOf = (id: string | undefined, among: BaseMessage[]): BaseMessage | undefined =>
    among.find((result) => (result as ToolMessage).tool_call_id === id);
  const open = (reply.tool_calls ?? []).filter(({ id }) => !resultOf(id, messages.slice(at + 1)));
  return [...messages, ...open.map((call) => resultOf(call.id, finished) ?? unfinishedResult(reply, call))];
}

/** A subgraph hands its messages back only when it finishes. Without them, the model would call its tools again. */
function withSubgraphCalls(
  messages: BaseMessage[],
  lastSharedId: string | undefined,
  subgraphs: BaseMessage[][],
): BaseMessage[] {
  const afterShared = (list: BaseMessage[]): BaseMessage[] => {
    const at = list.findIndex(({ id }) => id && id === lastSharedId);
    return at < 0 ? [] : list.slice(at + 1);
  };
  const added = subgraphs.map(afterShared).filter((extra) => extra.some(ToolMessage.isInstance));
  // A subgraph and one within it hold the same calls, and the longer list has more of their results.
  const keyOf = (message: BaseMessage): unknown => (message as ToolMessage).tool_call_id ?? message.id ?? message;
  const known = new Set(afterShared(messages).map(keyOf));
  const isNew = (message: BaseMessage): unknown => !known.has(keyOf(message)) && known.add(keyOf(message));
  return [
    ...messages,
    ...added
      .sort((a, b) => b.length - a.length)
      .flat()
      .filter(isNew),
  ];
}
