import { AIMessage, type BaseMessage, type ToolCall, ToolMessage } from "@langchain/core/messages";
import { isRecord } from "../../util/json.ts";

/** Each function here returns a changed copy of a message, or the same object if there is nothing to change. */

const NOTE_ENDING = "because the model's provider refused it.]";

export function edited<Message extends BaseMessage>(message: Message, changes: object): Message {
  const fields = Object.entries(message).filter(([key]) => !key.startsWith("lc_"));
  return new (message.constructor as new (fields: object) => Message)({ ...Object.fromEntries(fields), ...changes });
}

/** The content keeps its form, a string or a list of blocks, because the message's metadata may name that form. */
const withText = (message: BaseMessage, text: string): BaseMessage =>
  edited(message, { content: typeof message.content === "string" ? text : [{ type: "text", text }] });

export const blocksOf = ({ content }: BaseMessage): Record<string, unknown>[] =>
  typeof content === "string" ? [] : content;

export const isFile = ({ type }: Record<string, unknown>): boolean =>
  /^(image|audio|video|file|document|media|input_(audio|file|image))/.test(String(type));

const isLinkedFile = (block: Record<string, unknown>): boolean =>
  isFile(block) && /"(url|uri|image_url|fileUri)":"http/.test(JSON.stringify(block).slice(0, 500));

export const hasFile = (message: BaseMessage): boolean => blocksOf(message).some(isFile);

function withoutBlocks(message: BaseMessage, isRefused: typeof isFile): BaseMessage {
  if (!blocksOf(message).some(isRefused)) return message;
  const note = { type: "text", text: `[A file was removed here, ${NOTE_ENDING}` };
  return edited(message, { content: blocksOf(message).map((block) => (isRefused(block) ? note : block)) });
}

export const withoutFiles = (message: BaseMessage): BaseMessage => withoutBlocks(message, isFile);

export const withoutLinkedFiles = (message: BaseMessage): BaseMessage => withoutBlocks(message, isLinkedFile);

export function replacedByNote(message: BaseMessage): BaseMessage {
  const note = `[${ToolMessage.isInstance(message) ? "The tool has run. Its result" : "A message"} was removed here, ${NOTE_ENDING}`;
  if (message.text === note) return message;
  return AIMessage.isInstance(message) ? plainReply(message, note) : withText(message, note);
}

/** A reply with only its words and calls, and none of its provider's own blocks and ids. Every provider accepts that. */
export function plainReply(reply: AIMessage, text = reply.text, calls: ToolCall[] = reply.tool_calls ?? []): AIMessage {
  // DeepSeek demands its reasoning back with each call.
  const { reasoning_content } = reply.additional_kwargs;
  const content = text.trim() || calls.length > 0 ? text : "(No reply.)";
  return new AIMessage({ content, tool_calls: calls, additional_kwargs: { reasoning_content } });
}

export function hasReasoning(message: BaseMessage): message is AIMessage {
  if (!AIMessage.isInstance(message)) return false;
  const items = [blocksOf(message), Reflect.get(message.response_metadata, "output")].flat().filter(isRecord);
  const isReasoning = ({ type }: Record<string, unknown>): boolean => /thinking|reasoning/.test(String(type));
  return (
    items.some(isReasoning) || Object.keys(message.additional_kwargs).some((key) => /^reasoning$|signature/.test(key))
  );
}

export const withoutReasoning = (message: BaseMessage): BaseMessage =>
  hasReasoning(message) ? plainReply(message) : message;

/** Keeps only a message's text. Returns undefined for a tool's result, and for a message that has no text. */
export function wordsAlone(message: BaseMessage): BaseMessage | undefined {
  if (ToolMessage.isInstance(message) || !message.text) return undefined;
  if (!AIMessage.isInstance(message)) return withoutFiles(message);
  return message.tool_calls?.length || blocksOf(message).length > 0 ? plainReply(message, message.text, []) : message;
}
