import { z } from "zod";
import { AMOUNT, BUNDLED_NOTE, calculate, equation, SOURCE_NAMES } from "../rates/money.ts";
import { RateError, type Rates } from "../rates/rates.ts";
import type { Quote } from "../rates/table.ts";
import { failure, type ToolResult } from "./result.ts";

const code = z.string().regex(/^[A-Z]{3}$/, "must be an ISO 4217 code such as EUR");
const amount = z.string().regex(AMOUNT, 'must be a plain decimal such as "1234.50"');
/** A model is sent the format alone: the pattern is long, and llama.cpp cannot compile it. */
export const day = z.iso.date("must be a date such as 2024-03-01").meta({ pattern: undefined });

export const conversionRequest = z.strictObject({
  amount: amount.optional().describe("A plain decimal such as 1234.50. Leave it out when only the rate is asked for."),
  from: code.describe("The ISO 4217 code of the amount's currency."),
  plus: z
    .array(z.object({ amount, from: code }))
    .max(40)
    .optional()
    .describe("Further amounts, which are converted too and added up."),
  to: z.array(code).min(1).max(40).describe("The ISO 4217 code of each currency to convert to."),
  date: day.optional().describe("The day, or the last day for the end of a period. Leave it out for the latest rate."),
});

export type ConversionRequest = z.infer<typeof conversionRequest>;

/** One amount, or a rate alone, to one currency. */
export interface Item {
  amount?: string;
  from: string;
  to: string;
}

export const itemsOf = ({ amount, from, plus = [], to }: ConversionRequest): Item[] =>
  [...new Set(to)].flatMap((target) => [{ amount, from }, ...plus].map((sum) => ({ ...sum, to: target })));

export async function convert(rates: Rates, request: ConversionRequest): Promise<ToolResult[]> {
  const [items, { date }] = [itemsOf(request), request];
  const quotes = await rates.quotes(items.map((item) => ({ ...item, date })));
  return items.map((item, index) => {
    const quote = quotes[index];
    return !quote || quote instanceof RateError ? failure(quote) : converted(item, quote, origin(quote, date), date);
  });
}

/** `note` says which rate it is. Amounts with the same `basis` are added up. */
export function converted({ amount, from, to }: Item, quote: Quote, note: string, basis = "latest"): ToolResult {
  const conversion = calculate(amount ?? "1", from, to, quote);
  return {
    text: `${equation(conversion, amount !== undefined)}${note && ` (${note})`}.`,
    conversions: [conversion],
    addends: amount === undefined ? [] : [{ basis, to, result: conversion.result }],
  };
}

function origin({ source, date }: Quote, asked: string | undefined): string {
  if (source === "none") return "";
  const name = `${SOURCE_NAMES[source]} of ${date}`;
  if (source === "bundled") return `${name}, ${BUNDLED_NOTE}`;
  return asked && asked !== date ? `${name}, the last one published up to ${asked}` : name;
}
