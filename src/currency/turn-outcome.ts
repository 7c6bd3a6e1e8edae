import { AIMessage, type BaseMessage, ToolMessage } from "@langchain/core/messages";
import { parseJsonMarkdown } from "@langchain/core/output_parsers";
import { type Outcome, outcomeSchema } from "../index.ts";
import { combine, type ToolResult } from "./convert.ts";

/** The tool with which the model ends its turn. Unlike strict JSON-schema output, every compatible server has tools. */
export const OUTCOME_TOOL = "outcome";

/** The outcome that a model's message holds: as a call of the outcome tool, or written out as JSON. */
export function statedOutcome(message: BaseMessage | undefined): Outcome | undefined {
  if (!AIMessage.isInstance(message)) return undefined;
  const call = message.tool_calls?.find(({ name }) => name === OUTCOME_TOOL);
  try {
    const outcome = outcomeSchema.parse(call ? call.args : parseJsonMarkdown(message.text, JSON.parse));
    return outcome.message.trim() ? outcome : undefined;
  } catch {
    return undefined;
  }
}

const NUMBER = /\d+(,\d{3})*(\.\d+)?/g;

const numbersIn = (text: string): number[] =>
  (text.match(NUMBER) ?? []).map((number) => Number(number.replaceAll(",", "")));

/** Whether a text has a number that its source has not. */
const addsNumbers = (text: string, source: string): boolean =>
  numbersIn(text).some((number) => !numbersIn(source).includes(number));

/** The sums of money and the rates in a text, leaving out examples in quotation marks. */
const figuresIn = (text: string): string =>
  (
    text
      .replace(/"[^"]*"|“[^”]*”/g, "")
      .match(/(\b[A-Z]{3}|\p{Sc}) ?[\d,.]+|[\d,.]+ ?([A-Z]{3}\b|\p{Sc}|euro|dollar|pound|yen)|\d+\.\d+/gu) ?? []
  ).join(" ");

export const toolResults = (turn: BaseMessage[]): ToolResult[] =>
  turn.flatMap((message) => (ToolMessage.isInstance(message) && (message.artifact as ToolResult)) || []);

/** A turn's outcome. The model chooses the words, but it is the tools that say what the figures are. */
export function turnOutcome(turn: BaseMessage[]): Outcome {
  const stated = statedOutcome(turn.at(-1));
  const findings = toolResults(turn);
  if (findings.length > 0) return withFindings(combine(findings), stated);
  if (!stated) return { status: "error", message: "The model's reply could not be read. Please ask again." };
  const invented = stated.status === "completed" && addsNumbers(figuresIn(stated.message), turn[0]?.text ?? "");
  return invented
    ? { status: "error", message: "The model gave a figure without looking up a rate. Please ask again." }
    : stated;
}

function withFindings({ text, conversions, problem }: ToolResult, stated: Outcome | undefined): Outcome {
  if (problem === "outage") return { status: "error", message: text };
  if (problem) return { status: "input_required", message: `${text} What shall I convert instead?` };
  const data = conversions.length > 0 ? { conversions } : undefined;
  if (!stated || addsNumbers(stated.message, text)) return { status: "completed", message: text, data };
  const whole = text.split("\n").every((line) => stated.message.includes(line));
  if (stated.status !== "input_required") return { status: "completed", message: whole ? stated.message : text, data };
  return { status: stated.status, message: whole ? stated.message : `${text}\n${stated.message}`, data };
}
