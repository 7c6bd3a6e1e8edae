import { AIMessage, type AIMessageFields, type BaseMessage, type ToolCall } from "@langchain/core/messages";
import type { RunnableConfig } from "@langchain/core/runnables";
import type { Outcome } from "../../index.ts";

export const CONVERT_TOOL = "convert_currency";
export const PERIOD_TOOL = "rates_over_period";
export const FILE_TOOL = "convert_file";
export const LIST_TOOL = "list_currencies";

/** What a request comes to: a reply with tool calls, or else an outcome that needs no lookup. */
export interface Reading {
  reply: AIMessage;
  outcome?: Outcome;
}

export type Reader = (messages: BaseMessage[], config: RunnableConfig) => Reading | Promise<Reading>;

type Fields = Pick<AIMessageFields, "response_metadata" | "additional_kwargs">;

export const calling = (calls: ToolCall[], fields?: Fields): Reading => ({
  reply: new AIMessage({
    ...fields,
    content: "",
    tool_calls: calls.map((call) => ({ id: crypto.randomUUID(), ...call })),
  }),
});

export const saying = (outcome: Outcome, fields?: Fields): Reading => ({
  reply: new AIMessage({ ...fields, content: outcome.message }),
  outcome,
});

export const EXAMPLE = 'For example: "Convert 300 USD to EUR".';
export const OUT_OF_SCOPE = "Sorry, I can only help with exchange rates and currency conversions.";
