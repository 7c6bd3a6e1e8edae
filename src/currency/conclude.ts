import { AIMessage, type BaseMessage, ToolMessage } from "@langchain/core/messages";
import { parseJsonMarkdown } from "@langchain/core/output_parsers";
import { type Outcome, outcomeSchema } from "../index.ts";
import { combine, type Finding } from "./convert.ts";

/** The tool with which the model ends its turn. Unlike strict JSON-schema output, every compatible server has tools. */
export const OUTCOME = "outcome";

/** The outcome that a model's message holds: as a call of the outcome tool, or written out as JSON. */
export function statedOutcome(message: BaseMessage | undefined): Outcome | undefined {
  if (!AIMessage.isInstance(message)) return undefined;
  const call = message.tool_calls?.find(({ name }) => name === OUTCOME);
  try {
    const outcome = outcomeSchema.parse(call ? call.args : parseJsonMarkdown(message.text, JSON.parse));
    return outcome.message.trim() ? outcome : undefined;
  } catch {
    return undefined;
  }
}

const numbersIn = (text: string): Set<number> =>
  new Set((text.match(/\d+(,\d{3})*(\.\d+)?/g) ?? []).map((number) => Number(number.replaceAll(",", ""))));

/** Whether a text carries each of the tools' sentences word for word, and no figure of its own. */
function isFaithful(text: string, found: Finding): boolean {
  const known = numbersIn(found.text);
  return found.text.split("\n").every((line) => text.includes(line)) && [...numbersIn(text)].every((n) => known.has(n));
}

/** A turn's outcome. The model chooses the words, but it is the tools that say what the figures are. */
export function conclude(turn: BaseMessage[]): Outcome {
  const stated = statedOutcome(turn.at(-1));
  const findings = turn.flatMap((message) => (ToolMessage.isInstance(message) && (message.artifact as Finding)) || []);
  if (findings.length === 0) {
    if (!stated) return { status: "error", message: "The model's reply could not be read. Please ask again." };
    if (stated.status !== "completed" || numbersIn(stated.message).size === 0) return stated;
    return { status: "error", message: "The model gave a figure without looking up a rate. Please ask again." };
  }
  const found = combine(findings);
  if (found.problem === "outage") return { status: "error", message: found.text };
  if (found.problem) return { status: "input_required", message: `${found.text} What shall I convert instead?` };
  const worded = stated && isFaithful(stated.message, found) ? stated : undefined;
  return {
    status: worded?.status === "input_required" ? worded.status : "completed",
    message: worded?.message ?? found.text,
    data: found.conversions.length > 0 ? { conversions: found.conversions } : undefined,
  };
}
