import { clean } from "../../text/clean.ts";
import { markAmounts } from "./amounts.ts";
import { markCurrencies } from "./currencies.ts";
import { weighAsides, withWholeYears } from "./dates.ts";
import { findMoneyAmounts, type MoneyAmount } from "./money-amounts.ts";
import { markTimes, type TimeContext } from "./periods.ts";
import { findRoles, type Roles } from "./roles.ts";
import { isDate, isPeriod, oneOf, type Token, tokenize } from "./tokens.ts";
import { findUnaccounted, type Unaccounted } from "./unaccounted.ts";

/** What one message says, with each part in its role. */
export interface ParsedMessage extends Roles {
  tokens: Token[];
  sums: MoneyAmount[];
  /** Days and periods. A word of time that is not accounted for is one that cannot be read. */
  dates: Token[];
  measures: string[];
  unaccounted: Unaccounted;
}

export function parseMessage(message: string, time: TimeContext): ParsedMessage {
  const text = withWholeYears(clean(message), time.today);
  const tokens = tokenize(text);
  markAmounts(tokens);
  markCurrencies(tokens);
  markTimes(tokens, text, time);
  weighAsides(tokens, time.today);
  const sums = findMoneyAmounts(tokens);
  const roles = findRoles(tokens, sums);
  const unaccounted = findUnaccounted(tokens, sums, roles);
  if (unaccounted.time) Object.assign(unaccounted.time, { kind: "date", values: [] });
  const measures = [...new Set(tokens.flatMap(({ kind, values }) => (kind === "measure" ? values : [])))];
  const dates = tokens.filter(isDate);
  // What a currency "did" or "has" done in a period is its trend, whatever the verb.
  const asksOfPeriod = sums.length + measures.length === 0 && dates.some(({ values }) => values.some(isPeriod));
  if (asksOfPeriod && tokens.some(oneOf("did has doing down"))) measures.push("trend");
  return { tokens, sums, ...roles, dates, measures, unaccounted };
}
