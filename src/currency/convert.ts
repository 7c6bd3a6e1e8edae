import { Decimal } from "decimal.js";
import { z } from "zod";
import { type Quote, RateError, type Rates } from "./rates.ts";

const Exact = Decimal.clone({ precision: 100, rounding: Decimal.ROUND_HALF_UP });

const MIN_RATE_DIGITS = 8;
const MAX_RATE_DIGITS = 50;

const code = z.string().regex(/^[A-Z]{3}$/, "must be an ISO 4217 code such as EUR");

export const conversionRequest = z.object({
  amount: z
    .string()
    .regex(/^-?\d{1,24}(\.\d{1,18})?$/, 'must be a plain decimal such as "1234.50"')
    .optional()
    .describe("A plain decimal such as 1234.50. Leave it out when only the rate is asked for."),
  from: code.describe("The ISO 4217 code of the amount's currency."),
  to: z.array(code).min(1).max(40).describe("The ISO 4217 code of each currency to convert to."),
  date: z.iso
    .date("must be a date such as 2024-03-01")
    .optional()
    .describe("A past day. Leave it out for the latest rate."),
});

export type ConversionRequest = z.infer<typeof conversionRequest>;

/** Every number is a decimal string. */
export interface Conversion {
  amount: string;
  from: string;
  to: string;
  rate: string;
  result: string;
  date: string;
}

/** What a tool found, and how to say it. */
export interface ToolResult {
  text: string;
  conversions: Conversion[];
  /** Set when no conversion could be made: because of the request, or of the rate service. */
  problem?: "request" | "outage";
}

const minorUnits = (currency: string): number =>
  new Intl.NumberFormat("en", { style: "currency", currency }).resolvedOptions().maximumFractionDigits ?? 2;

/** The result comes from the ECB's figures and is rounded once. The rate is given to as many digits as reproduce it. */
export function calculate(amount: string, from: string, to: string, quote: Quote): Conversion {
  const places = minorUnits(to);
  const result = new Exact(amount).times(quote.to).div(quote.from).toDecimalPlaces(places);
  const exact = new Exact(quote.to).div(quote.from);
  let rate = exact;
  for (let digits = MIN_RATE_DIGITS; digits <= MAX_RATE_DIGITS; digits++) {
    // A result exactly between two cents is only reproduced by a rate that is rounded up.
    const candidates = [exact.toSignificantDigits(digits), exact.toSignificantDigits(digits, Decimal.ROUND_UP)];
    const enough = candidates.find((candidate) => candidate.times(amount).toDecimalPlaces(places).equals(result));
    rate = enough ?? rate;
    if (enough) break;
  }
  const { date } = quote;
  return { amount: new Exact(amount).toFixed(), from, to, rate: rate.toFixed(), result: result.toFixed(places), date };
}

const grouped = (decimal: string): string => decimal.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));

function describe(
  { amount, from, to, rate, result, date }: Conversion,
  request: ConversionRequest,
  bundled: boolean,
): string {
  const unit = `1 ${from} = ${grouped(rate)} ${to}`;
  const figures =
    request.amount === undefined ? unit : `${grouped(amount)} ${from} = ${grouped(result)} ${to}, at ${unit}`;
  const notes = [
    `ECB reference rate of ${date}`,
    !bundled && request.date && request.date !== date && `the last one published up to ${request.date}`,
    bundled && "from the bundled table, because the rate service could not be reached",
  ];
  return `${figures} (${notes.filter(Boolean).join(", ")}).`;
}

export async function convert(rates: Rates, request: ConversionRequest): Promise<ToolResult> {
  const { amount = "1", from, date } = request;
  const quoteTo = rates.from(from, date);
  const one = async (to: string): Promise<ToolResult> => {
    try {
      if (to === from) throw new RateError(`${from} is both the currency to convert from and the one to convert to.`);
      const quote = await quoteTo(to);
      const conversion = calculate(amount, from, to, quote);
      return { text: describe(conversion, request, quote.bundled), conversions: [conversion] };
    } catch (error) {
      if (!(error instanceof RateError)) throw error;
      return { text: error.message, conversions: [], problem: error.outage ? "outage" : "request" };
    }
  };
  return combine(await Promise.all([...new Set(request.to)].map(one)));
}

export function combine(findings: ToolResult[]): ToolResult {
  const failed = findings.every(({ problem }) => problem);
  return {
    text: [...new Set(findings.map(({ text }) => text))].join("\n"),
    conversions: findings.flatMap(({ conversions }) => conversions),
    problem: failed ? findings[0]?.problem : undefined,
  };
}
