import { Decimal } from "decimal.js";
import { z } from "zod";
import type { Part, TurnRequest } from "../../index.ts";
import { type ConversionRequest, conversionRequest } from "../jobs/convert.ts";
import { CONVERT_TOOL, calling, type Reading, saying } from "./reading.ts";

const FIELDS = ["amount", "from", "to", "date"];

/** A result's own fields, so that a conversion can be sent back with a change. Any other field may be a misspelling. */
const ECHOED = ["rate", "result", "source"];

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
}, conversionRequest);

/** The data parts that ask for a conversion. */
const dataRequests = (parts: Part[]): object[] =>
  parts
    .flatMap((part) => ("data" in part && typeof part.data === "object" && part.data) || [])
    .filter((data) => Object.keys(data).some((key) => FIELDS.includes(key.trim().toLowerCase())));

export const parseData = (parts: Part[]): z.ZodSafeParseResult<ConversionRequest[]> =>
  z
    .array(fields)
    .safeParse(dataRequests(parts), { error: (issue) => (issue.input === undefined ? "is missing" : undefined) });

/** Data needs no model, unless it comes with words, which may add to it. */
export function readData({ parts, text }: TurnRequest): Reading | undefined {
  if (text.trim() || dataRequests(parts).length === 0) return undefined;
  const read = parseData(parts);
  return read.success ? calling(read.data.map((args) => ({ name: CONVERT_TOOL, args }))) : askAboutData(read.error);
}

export function askAboutData({ issues }: z.ZodError): Reading {
  const problems = issues.map(({ path, message }) => `${String(path[1] ?? "")} ${message}`.trim());
  const message = `I cannot convert that data: ${problems.join("; ")}. Please send it again with amount, from, to and, if you like, date.`;
  return saying({ status: "input_required", message });
}
