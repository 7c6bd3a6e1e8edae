import { BaseChatModel } from "@langchain/core/language_models/chat_models";
import { AIMessage, type BaseMessage } from "@langchain/core/messages";
import type { ChatResult } from "@langchain/core/outputs";
import { OUTCOME } from "../conclude.ts";
import { CONVERT } from "../tools.ts";

/** A rule-based stand-in for a language model, so that the agent converts without a key. */
export class EmbeddedModel extends BaseChatModel {
  _llmType(): string {
    return "embedded";
  }

  async _generate(messages: BaseMessage[]): Promise<ChatResult> {
    const message = new AIMessage({ content: "", tool_calls: [{ id: crypto.randomUUID(), ...nextCall(messages) }] });
    return { generations: [{ text: "", message }] };
  }
}

function nextCall(messages: BaseMessage[]): { name: string; args: object } {
  const last = messages.at(-1);
  if (last?.type === "tool") return { name: OUTCOME, args: { status: "completed", message: last.text } };
  let [amount, from, to]: (string | undefined)[] = [];
  for (const { text } of messages.filter(({ type }) => type === "human")) {
    const source = /(\d+(?:\.\d+)?) ([A-Z]{3})/.exec(text);
    if (source) [, amount, from] = source;
    to = text.replace(source?.[0] ?? "", "").match(/\b[A-Z]{3}\b/)?.[0];
  }
  if (from && to) return { name: CONVERT, args: { amount, from, to: [to] } };
  const message = from ? `Which currency shall I convert ${amount} ${from} to?` : "What shall I convert?";
  return { name: OUTCOME, args: { status: "input_required", message } };
}
