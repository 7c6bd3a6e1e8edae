import type { AIMessage } from "@langchain/core/messages";
import { parseJsonMarkdown } from "@langchain/core/output_parsers";
import { toJsonSchema } from "@langchain/core/utils/json_schema";
import { z } from "zod";
import type { Outcome } from "../../index.ts";
import { OUT_OF_SCOPE } from "../request/reading.ts";
import { fold } from "../text/clean.ts";
import { isCurrent, lexicon } from "../text/lexicon.ts";

/** How a model ends a turn without a lookup. It picks among our sentences, and only a plain question of its own is passed on. */

export const OUTCOME_TOOL = "outcome";

const QUESTIONS = {
  amount: "Which amount do you mean? Please write it in digits, with no separator between the thousands.",
  from: "Which currency shall I convert from?",
  to: "Which currency shall I convert to?",
  date: "Which day do you mean? Please write it as year-month-day.",
  period: "Which period do you mean? Please name its first and its last day.",
  request: "What shall I convert, and to which currency?",
};

const stated = z.object({
  status: z
    .enum(["input_required", "rejected", "completed"])
    .describe(
      "input_required to ask or to greet, rejected for what is not about exchange rates, completed after thanks.",
    ),
  unclear: z
    .enum(Object.keys(QUESTIONS) as [keyof typeof QUESTIONS])
    .nullish()
    .describe("What you ask about."),
  message: z.string().nullish().describe('Only to offer choices, with no number but a date: "Do you mean MXN or PHP?"'),
});

/** Unlike strict JSON-schema output, every compatible server has tools. */
export const outcomeTool = (): object => ({
  type: "function",
  function: { name: OUTCOME_TOOL, description: "Ends the turn without a lookup.", parameters: toJsonSchema(stated) },
});

/** With these, currencies and dates, one can ask and cannot state a quantity, in any language or spelling. */
const QUESTION_WORDS = new Set(
  `which what how much do did you mean want would like shall should i to from into in of for on or and the that it
  convert converted use currency currencies amount date day period rate source target please`.split(/\s+/),
);

function isPlainQuestion(text: string): boolean {
  const { units, countries } = lexicon();
  const isKnown = (word: string): boolean =>
    QUESTION_WORDS.has(fold(word)) ||
    isCurrent(word) ||
    (word.length > 3 && (units.has(fold(word)) || countries.has(fold(word))));
  const words = text
    .replace(/\b20\d\d-[01]\d-[0-3]\d\b/g, "")
    .split(/[\s,()?]+/)
    .filter(Boolean);
  return /^(which|what|how|do|did|to|from|into)\b[^?]{1,200}\?$/i.test(text) && words.every(isKnown);
}

/** The currencies or days that a model's question offers, as in "Do you mean MXN or PHP?". */
export function choicesInQuestion(question: string): string[] {
  const offered = /(?:\b(?:[A-Z]{3}|\d{4}-\d\d-\d\d)(?:,? or |, )?)+(?=\?$)/.exec(question)?.[0] ?? "";
  return offered.includes(" or ") ? offered.split(/,? or |, /) : [];
}

/** The outcome that a reply holds, as a call of the tool or written out as JSON. */
export function statedOutcome(reply: AIMessage): Outcome | undefined {
  const call = reply.tool_calls?.find(({ name }) => name === OUTCOME_TOOL);
  const { data } = stated
    .extend({ unclear: stated.shape.unclear.catch(null) })
    .safeParse(call ? call.args : jsonIn(reply.text));
  if (!data) return undefined;
  const [{ status, unclear }, message] = [data, data.message?.trim() ?? ""];
  if (status === "rejected") return { status, message: OUT_OF_SCOPE };
  if (status === "input_required")
    return { status, message: isPlainQuestion(message) ? message : QUESTIONS[unclear ?? "request"] };
  // Anything more than a courtesy is an answer that was not looked up.
  return /^$|^(you're|you are) (very )?welcome\W*$/i.test(message)
    ? { status, message: "You are welcome." }
    : undefined;
}

function jsonIn(text: string): unknown {
  try {
    return parseJsonMarkdown(text, JSON.parse);
  } catch {
    return undefined;
  }
}
