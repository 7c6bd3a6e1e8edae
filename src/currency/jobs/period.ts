import { z } from "zod";
import { calculate, Exact, equation, SOURCE_NAMES } from "../rates/money.ts";
import { RateError, type Rates } from "../rates/rates.ts";
import type { Quote } from "../rates/table.ts";
import { today } from "../text/days.ts";
import { lineChart } from "./chart.ts";
import { conversionRequest, converted, day, type Item, itemsOf } from "./convert.ts";
import { failure, type ToolResult } from "./result.ts";

/** What is asked of a period's daily rates. */

/** Each pair takes requests of its own, and all must end within a caller's patience. */
const MAX_ITEMS = 6;

export const periodRequest = conversionRequest.omit({ date: true }).extend({
  measure: z
    .enum(["average", "high", "low", "trend"])
    .describe("A trend is the start, the end, the change and a chart."),
  start: day.describe("The period's first day."),
  end: day.describe("Its last day."),
});

export type PeriodRequest = z.infer<typeof periodRequest>;

type Series = [Quote, ...Quote[]];

const rateOf = ({ from, to }: Quote): InstanceType<typeof Exact> => new Exact(to).div(from);

export async function overPeriod(rates: Rates, request: PeriodRequest): Promise<ToolResult[]> {
  const [items, { measure }] = [itemsOf(request), request];
  const [start = "", end = ""] = [request.start, request.end].sort();
  if (items.length > MAX_ITEMS)
    return [failure(new RateError(`I look up a period for at most ${MAX_ITEMS} pairs of currencies at a time.`))];

  const one = async (item: Item): Promise<ToolResult> => {
    const series = await rates.series(item, start, end);
    const [first, last = first] = [series[0], series.at(-1)];
    const name = SOURCE_NAMES[first.source];
    const span = `${series.length} ${series.length === 1 ? "day" : "days"} from ${first.date} to ${last.date}`;
    const note = `${name}s of ${span}${end > today() ? ", as the period is not over" : ""}`;
    const found = MEASURES[measure](item, series, note, `${measure} ${start} ${end}`);
    const period = { from: item.from, to: item.to, measure, start: first.date, end: last.date, days: series.length };
    return { ...found, data: { periods: [{ ...period, change: found.change }] } };
  };
  return Promise.all(items.map((item) => one(item).catch(failure)));
}

type Measure = (item: Item, series: Series, note: string, basis: string) => ToolResult & { change?: string };

const average: Measure = (item, series, note, basis) => {
  const sum = series.reduce((sum, quote) => sum.plus(rateOf(quote)), new Exact(0));
  const mean = { ...(series.at(-1) ?? series[0]), from: String(series.length), to: sum.toFixed() };
  return converted(item, mean, `the average: the arithmetic mean of the daily ${note}`, basis);
};

/** Of equal rates, the latest is named. */
const extreme =
  (word: string, sign: number): Measure =>
  (item, series, note, basis) => {
    const quote = series.reduce((best, next) => (rateOf(next).comparedTo(rateOf(best)) * sign >= 0 ? next : best));
    return converted(item, quote, `the ${word}, on ${quote.date}, of the ${note}`, basis);
  };

const trend: Measure = ({ amount, from, to }, series, note) => {
  const [first, last = first] = [series[0], series.at(-1)];
  const conversions = [first, last].map((quote) => calculate(amount ?? "1", from, to, quote));
  const [before, after] = conversions.map((one) => `${equation(one, amount !== undefined)} on ${one.date}`);
  const percent = rateOf(last).div(rateOf(first)).minus(1).times(100).toDecimalPlaces(2);
  const change = percent.toFixed(2);
  const points = series.map((quote) => ({ date: quote.date, value: rateOf(quote).toNumber() }));
  const chart = lineChart(`${to} for 1 ${from}`, `${SOURCE_NAMES[first.source]}s`, points);
  return {
    text: `From ${before} to ${after}: a change of ${percent.gt(0) ? "+" : ""}${change}% (${note}).`,
    conversions,
    change,
    file: { bytes: btoa(chart), mediaType: "image/svg+xml", filename: `${from}-${to}.svg` },
  };
};

const MEASURES: Record<PeriodRequest["measure"], Measure> = {
  average,
  high: extreme("high", 1),
  low: extreme("low", -1),
  trend,
};
