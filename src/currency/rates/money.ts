import { Decimal } from "decimal.js";
import type { Quote } from "./table.ts";

/** Exact arithmetic on money, and how its figures are written. */

export const Exact = Decimal.clone({ precision: 100, rounding: Decimal.ROUND_HALF_UP });
const MIN_RATE_DIGITS = 8;
const MAX_RATE_DIGITS = 50;

/** Models are sent this pattern, and llama.cpp drops its whole grammar over a `\d`. */
export const AMOUNT = /^-?[0-9]{1,24}(\.[0-9]{1,18})?$/;

export const SOURCE_NAMES: Record<Quote["source"], string> = {
  ECB: "ECB reference rate",
  bundled: "ECB reference rate",
  BDI: "Banca d'Italia reference rate",
  blend: "Frankfurter's blended rate",
  none: "",
};

export const BUNDLED_NOTE = "from the bundled table, because the rate service could not be reached";

/** Every number is a decimal string. */
export interface Conversion {
  amount: string;
  from: string;
  to: string;
  rate: string;
  result: string;
  date: string;
  /** Set unless the rate is the ECB's. */
  source?: string;
}

const placesByCurrency = new Map<string, number>();

export function minorUnits(currency: string): number {
  const places =
    placesByCurrency.get(currency) ??
    new Intl.NumberFormat("en", { style: "currency", currency }).resolvedOptions().maximumFractionDigits ??
    2;
  placesByCurrency.set(currency, places);
  return places;
}

/** The result comes from the published figures and is rounded once. The rate is given to as many digits as reproduce it. */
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
  const source = ["BDI", "blend"].includes(quote.source) ? SOURCE_NAMES[quote.source] : undefined;
  return {
    amount: new Exact(amount).toFixed(),
    from,
    to,
    rate: rate.toFixed(),
    result: result.toFixed(places),
    date,
    source,
  };
}

export const sumOf = (amounts: string[], currency: string): string =>
  amounts.reduce((sum, amount) => sum.plus(amount), new Exact(0)).toFixed(minorUnits(currency));

export const grouped = (decimal: string): string =>
  decimal.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));

/** "120.50 USD = 96.40 EUR, at 1 USD = 0.8 EUR", or the rate alone if no amount was asked for. */
export function equation({ amount, from, to, rate, result }: Conversion, hasAmount: boolean): string {
  const unit = `1 ${from} = ${grouped(rate)} ${to}`;
  const places = new Exact(amount).decimalPlaces();
  const echo = new Exact(amount).toFixed(places && Math.max(places, minorUnits(from)));
  const sums = `${grouped(echo)} ${from} = ${grouped(result)} ${to}`;
  return !hasAmount ? unit : from === to ? sums : `${sums}, at ${unit}`;
}
