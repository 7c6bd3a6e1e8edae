import { AIMessage, type BaseMessage, type ToolCall, ToolMessage } from "@langchain/core/messages";
import { derivedUuid } from "../../protocol/ids.ts";
import { sayInEnglish } from "../../protocol/language.ts";
import { toParts } from "../outcome/content-blocks.ts";
import { refusalIn } from "../outcome/finish-reason.ts";
import { blocksOf, edited, plainReply } from "./message-edits.ts";
import { callIdFor } from "./tool-calls.ts";

const UNFINISHED =
  "This call did not finish, because its task was canceled or failed. It may or may not have taken effect.";

/** The result for a call that has none. Its id is the same in a graph and in its subgraph, whose messages are merged by id. */
export const unfinishedResult = (reply: AIMessage, { id = "", name }: ToolCall): ToolMessage =>
  new ToolMessage({ id: derivedUuid(reply.id, id), tool_call_id: id, name, content: UNFINISHED, status: "error" });

/**
 * A copy of a request's messages as providers demand them: each call has a valid name, an id of its own and
 * then its result, no result is without its call, and no reply is empty. A valid message stays the same object.
 */
export function wellFormed(messages: BaseMessage[]): BaseMessage[] {
  const usedIds = new Set<string>();
  return messages.flatMap((message, index): BaseMessage[] => {
    if (!AIMessage.isInstance(message)) return ToolMessage.isInstance(message) ? [] : [message];
    const written = message.tool_calls ?? [];
    const calls = written.map((call, position) => {
      const id = call.id && !usedIds.has(call.id) ? call.id : callIdFor(message.id, index, position);
      const name = call.name.replace(/[^\w-]/g, "_").slice(0, 64);
      usedIds.add(id);
      return id === call.id && name === call.name ? call : { ...call, id, name };
    });
    const results = calls.length > 0 ? resultsAfter(messages, index) : [];
    const answers = calls.map((call, position) => {
      const at = results.findIndex(({ tool_call_id = "" }) => tool_call_id === (written[position]?.id ?? ""));
      const [result] = at < 0 ? [] : results.splice(at, 1);
      if (!result) return unfinishedResult(message, call);
      return result.tool_call_id === call.id ? result : edited(result, { tool_call_id: call.id });
    });
    const isWellFormed = calls.every((call, position) => call === written[position]) && !isIncomplete(message);
    return [
      isWellFormed ? message : plainReply(message, message.text || (refusalIn(message, sayInEnglish) ?? ""), calls),
      ...answers,
    ];
  });
}

function resultsAfter(messages: BaseMessage[], index: number): ToolMessage[] {
  let end = index + 1;
  while (end < messages.length && !(messages[end] as AIMessage).tool_calls?.length) end++;
  return messages.slice(index + 1, end).filter(ToolMessage.isInstance);
}

/** Whether a reply is empty, holds a call that could not be read, or has a call of a provider's own tool with no result. */
function isIncomplete(reply: AIMessage): boolean {
  const { tool_calls = [], invalid_tool_calls = [], additional_kwargs } = reply;
  if (invalid_tool_calls.length > 0 || (additional_kwargs.tool_calls?.length ?? 0) > tool_calls.length) return true;
  const blocks = blocksOf(reply);
  const answered = new Set(blocks.map((block) => block.tool_use_id ?? block.toolCallId));
  if (blocks.some(({ type, id }) => /^(server|mcp)_tool_(use|call)$/.test(String(type)) && !answered.has(id)))
    return true;
  return tool_calls.length === 0 && toParts(reply).every((part) => "text" in part && !part.text.trim());
}
