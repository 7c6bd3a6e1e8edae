import { AIMessage, AIMessageChunk, type InvalidToolCall, type ToolCall } from "@langchain/core/messages";
import type { ChatGeneration } from "@langchain/core/outputs";
import { derivedUuid } from "../../protocol/ids.ts";
import { isRecord, parseJson } from "../../util/json.ts";
import { cutOffBy, finishReasons } from "../outcome/finish-reason.ts";

/** Keeps a model's tool calls to those that can be run, and that a provider will take back. */

/** A tool call as the model made it. `keptAs` is the id under which it is kept, and a call without one is dropped. */
export interface CallDecision {
  id: string | undefined;
  name: string | undefined;
  keptAs?: string;
}

/** Derives an id of nine letters and digits, because that is the one form that every provider accepts. */
export const callIdFor = (...seed: unknown[]): string => derivedUuid(seed).replaceAll("-", "").slice(0, 9);

const CALL_TYPES = ["function", "function_call", "tool_use", "tool_call", "tool_call_chunk", "invalid_tool_call"];

/**
 * Applies the decisions to the copies of the calls that a message holds in its provider's format, because some clients
 * send those copies back.
 */
export function providerCopies(message: AIMessage, decisions: CallDecision[]): Partial<AIMessage> {
  const rewritten = <List>(list: List): List => {
    if (!Array.isArray(list)) return list;
    const unmatched = [...decisions];
    return list.flatMap((entry) => {
      if (!isRecord(entry) || !(CALL_TYPES.includes(String(entry.type)) || "function" in entry)) return [entry];
      const field = "call_id" in entry ? "call_id" : "id";
      const name = isRecord(entry.function) ? entry.function.name : entry.name;
      const at = unmatched.findIndex((call) => (call.id || "") === (entry[field] || "") && call.name === name);
      const keptAs = at < 0 ? undefined : unmatched.splice(at, 1)[0]?.keptAs;
      return keptAs ? [{ ...entry, [field]: keptAs }] : [];
    }) as List;
  };
  const { content, additional_kwargs, response_metadata } = message;
  const [raw, blocks] = [rewritten(additional_kwargs.tool_calls), rewritten(content)];
  const output = rewritten(Reflect.get(response_metadata, "output") as unknown[] | undefined);
  return {
    content: blocks.length > 0 ? blocks : "",
    additional_kwargs: { ...additional_kwargs, tool_calls: raw?.length ? raw : undefined },
    response_metadata: { ...response_metadata, ...(output && { output }) },
    ...(AIMessageChunk.isInstance(message) && { tool_call_chunks: rewritten(message.tool_call_chunks) }),
  };
}

type WrittenCall = Pick<CallDecision, "id" | "name"> & { args: unknown };

/** LangChain completes streamed arguments that were cut short, which hides the cut, so they are parsed again here. */
function writtenCalls(reply: AIMessage): WrittenCall[] {
  const { tool_calls: calls = [], invalid_tool_calls: invalid = [] } = reply;
  const chunks = (AIMessageChunk.isInstance(reply) && reply.tool_call_chunks) || [];
  const read = ({ id, name, args = "" }: Pick<InvalidToolCall, "id" | "name" | "args">): WrittenCall => {
    // A custom tool takes text and not JSON.
    const custom = calls.find((call) => call.id === id && call.args.input === args);
    return { id, name, args: custom?.args ?? (args.trim() ? parseJson(args) : {}) };
  };
  if (chunks.length > 0 && chunks.every(({ name }) => name)) return chunks.map(read);
  return [...calls.map(({ id, name, args }) => ({ id, name, args })), ...invalid.map(read)];
}

/**
 * Mends a reply in place, before the graph sees it. A call that is unreadable or cut off becomes an
 * invalid one, which nothing runs. An id that is empty or in use is replaced: a `ToolNode` skips a call
 * whose id has a result anywhere in the history, and a message replaces an earlier one with its id.
 */
export function repairReply({ message, generationInfo }: ChatGeneration, claimId: (id: string) => boolean): void {
  if (!AIMessage.isInstance(message)) return;
  // For a stream, LangChain leaves the finish reason off the message.
  const [finish_reason] =
    finishReasons(message.response_metadata).length > 0 ? [] : finishReasons(generationInfo ?? {});
  if (finish_reason) message.response_metadata = { ...message.response_metadata, finish_reason };
  if (message.id && !claimId(message.id)) message._updateId(crypto.randomUUID());

  const written = writtenCalls(message);
  const cutOffCall = cutOffBy(message) && written.at(-1);
  const decisions = written.map((call) => {
    if (call === cutOffCall || !call.name || !isRecord(call.args)) return { ...call, keptAs: undefined };
    return { ...call, keptAs: call.id && claimId(call.id) ? call.id : callIdFor(crypto.randomUUID()) };
  });
  if (decisions.every(({ id, keptAs }) => id && keptAs === id) && !message.invalid_tool_calls?.length) return;
  Object.assign(message, providerCopies(message, decisions), {
    tool_calls: decisions.flatMap(({ keptAs: id, name, args }) =>
      id ? ({ type: "tool_call", id, name, args } as ToolCall) : [],
    ),
    invalid_tool_calls: decisions.flatMap(({ keptAs, id, name }) =>
      keptAs
        ? []
        : { type: "invalid_tool_call", id, name, error: "Its arguments were cut off, or are no JSON object." },
    ),
  });
}
