import { AIMessage, ToolMessage } from "@langchain/core/messages";
import type { RunnableConfig } from "@langchain/core/runnables";
import { END } from "@langchain/langgraph";
import type { Graph } from "./compiled-graph.ts";
import { asMessages } from "./outcome/content-blocks.ts";

/**
 * Closes the step at which an earlier turn was canceled or failed, keeping what its finished nodes
 * wrote. Returns a result for each tool call that is left without one: a model would refuse every
 * later turn otherwise.
 */
export async function repairHistory(graph: Graph, thread: RunnableConfig): Promise<ToolMessage[]> {
  if (!("messages" in graph.channels)) return [];
  let state = await graph.getState(thread).catch(() => undefined);
  try {
    if (state?.tasks.some((task) => task.result !== undefined)) await graph.updateState(thread, null, END);
  } catch {
    state = undefined;
  }
  // Without a state, the step's writes are what failed. The checkpoint's own values leave them out.
  const latest = state ?? (await withoutPendingWrites(graph, thread));
  const messages = asMessages(latest?.values?.messages);
  const answered = new Set(messages.filter(ToolMessage.isInstance).map((message) => message.tool_call_id));
  const last = messages.findLast((message) => message.type !== "tool");
  const open = AIMessage.isInstance(last) ? (last.tool_calls ?? []).filter(({ id }) => id && !answered.has(id)) : [];
  return open.map(
    ({ id = "", name }) =>
      new ToolMessage({
        id: crypto.randomUUID(),
        tool_call_id: id,
        name,
        status: "error",
        content:
          "This call did not finish, because its task was canceled or failed. It may or may not have taken effect.",
      }),
  );
}

async function withoutPendingWrites(
  graph: Graph,
  thread: RunnableConfig,
): Promise<{ values: { messages?: [] } } | undefined> {
  const tuple = typeof graph.checkpointer === "object" ? await graph.checkpointer.getTuple(thread) : undefined;
  return tuple && graph.getState(tuple.config);
}
