import { AIMessage } from "@langchain/core/messages";
import { Decimal } from "decimal.js";
import { z } from "zod";
import type { Outcome, Part } from "../index.ts";
import { conversionRequest } from "./convert.ts";
import { CONVERT_TOOL } from "./tools.ts";

const FIELDS = ["amount", "from", "to", "date"];

/** A result's own fields, so that a conversion can be sent back with a change. Any other field may be a misspelling. */
const ECHOED = ["rate", "result"];

const clean = (value: unknown): unknown =>
  typeof value === "string" ? value.normalize("NFKC").trim().toUpperCase() : value;

const fields = z.preprocess((data) => {
  const given = Object.entries(data as object)
    .map(([key, value]): [string, unknown] => [key.trim().toLowerCase(), clean(value)])
    .filter(([key, value]) => value !== null && value !== "" && !ECHOED.includes(key));
  const { amount, to, ...rest } = Object.fromEntries(given);
  return {
    ...rest,
    amount: typeof amount === "number" ? new Decimal(amount).toFixed() : amount,
    to: typeof to === "string" ? to.split(/[\s,;]+/) : Array.isArray(to) ? to.map(clean) : to,
  };
}, conversionRequest.strict());

/** The data parts that ask for a conversion. */
export const dataRequests = (parts: Part[]): object[] =>
  parts
    .flatMap((part) => ("data" in part && typeof part.data === "object" && part.data) || [])
    .filter((data) => Object.keys(data).some((key) => FIELDS.includes(key.trim().toLowerCase())));

/** What a model would make of those parts, without one: their tool calls, or a question about a bad field. */
export function readDataRequests(parts: Part[]): AIMessage {
  const read = z
    .array(fields)
    .safeParse(dataRequests(parts), { error: (issue) => (issue.input === undefined ? "is missing" : undefined) });
  if (read.success) {
    const calls = read.data.map((args) => ({ id: crypto.randomUUID(), name: CONVERT_TOOL, args }));
    return new AIMessage({ content: "", tool_calls: calls });
  }
  const problems = read.error.issues.map(({ path, message }) => `${String(path[1] ?? "")} ${message}`.trim());
  const message = `I cannot convert that data: ${problems.join("; ")}. Please send it again with amount, from, to and, if you like, date.`;
  return new AIMessage(JSON.stringify({ status: "input_required", message } satisfies Outcome));
}
