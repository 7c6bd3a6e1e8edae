import { AIMessage, type BaseMessage, ToolMessage } from "@langchain/core/messages";
import { derivedUuid } from "../../protocol/ids.ts";
import { toParts } from "../outcome/content-blocks.ts";
import { refusalIn } from "../outcome/finish-reason.ts";
import { type CallDecision, callIdFor, providerCopies } from "./tool-calls.ts";

const UNFINISHED =
  "This call did not finish, because its task was canceled or failed. It may or may not have taken effect.";

/** A message with some fields changed. */
export function edited<Message extends BaseMessage>(message: Message, changes: object): Message {
  const fields = Object.entries(message).filter(([key]) => !key.startsWith("lc_"));
  return new (message.constructor as new (fields: object) => Message)({ ...Object.fromEntries(fields), ...changes });
}

/** A message that holds only this text. Its content keeps its form, which its metadata may name. */
export const withText = <Message extends BaseMessage>(message: Message, text: string): Message =>
  edited(message, { content: typeof message.content === "string" ? text : [{ type: "text", text }] });

/**
 * A history as providers demand it: each call has an id of its own and then its result, no result is
 * without its call, and no reply is empty. A message that is fine stays the same object.
 * `finished` has the results of the last step that are not in the history yet. Without it, that step may still go on.
 */
export function wellFormed(messages: BaseMessage[], finished?: ToolMessage[]): BaseMessage[] {
  const usedIds = new Set<string>();
  const lastStep = messages.findLastIndex(({ type }) => type !== "tool");
  return messages.flatMap((message, index): BaseMessage[] => {
    if (!AIMessage.isInstance(message)) return ToolMessage.isInstance(message) ? [] : [message];
    const results = [...resultsAfter(messages, index), ...((index === lastStep && finished) || [])];
    const calls = (message.tool_calls ?? []).map((call, position) => {
      const keptAs = call.id && !usedIds.has(call.id) ? call.id : callIdFor(message.id, index, position);
      usedIds.add(keptAs);
      return { ...call, id: call.id, keptAs };
    });
    const answers = calls.flatMap(({ id = "", name, keptAs }) => {
      const at = results.findIndex(({ tool_call_id = "" }) => tool_call_id === id);
      const [result] = at < 0 ? [] : results.splice(at, 1);
      if (result) return keptAs === id ? result : edited(result, { tool_call_id: keptAs });
      if (index === lastStep && !finished) return [];
      // The same id in a graph and in its subgraph, whose messages are merged by id.
      const stub = { id: derivedUuid(message.id, keptAs), tool_call_id: keptAs, name, content: UNFINISHED };
      return new ToolMessage({ ...stub, status: "error" });
    });
    return [withCalls(message, calls), ...answers];
  });
}

function resultsAfter(messages: BaseMessage[], index: number): ToolMessage[] {
  let end = index + 1;
  while (end < messages.length && !(messages[end] as AIMessage).tool_calls?.length) end++;
  return messages.slice(index + 1, end).filter(ToolMessage.isInstance);
}

function withCalls(message: AIMessage, calls: (CallDecision & { args: object })[]): AIMessage {
  const strays =
    message.invalid_tool_calls?.length || (message.additional_kwargs.tool_calls?.length ?? 0) > calls.length;
  const tool_calls = calls.map(({ keptAs, ...call }) => ({ ...call, id: keptAs }));
  const mended =
    strays || calls.some(({ id, keptAs }) => id !== keptAs)
      ? edited(message, { ...providerCopies(message, calls), tool_calls, invalid_tool_calls: [] })
      : message;
  const empty = calls.length === 0 && toParts(mended).length === 0;
  return empty ? withText(mended, refusalIn(mended) ?? "(No reply.)") : mended;
}
