import { casual, GB } from "chrono-node/en";
import { addDays, addMonths, dayAt } from "../../text/days.ts";
import {
  isAmount,
  isCurrency,
  isDate,
  isMoney,
  isMonth,
  isPeriod,
  isYear,
  MONTH,
  matching,
  merge,
  oneOf,
  type Token,
  type TokenTest,
} from "./tokens.ts";
import { introducesTime, isUnknown } from "./words.ts";

/** Finds the days among the tokens. Chrono reads them; this keeps it off the money, and distrusts what it only guessed. */

type Parsed = ReturnType<typeof casual.parse>[number];

/** A day counted from one that is not today. */
const SHIFTED = /next day|before|after|earlier|later/i;
/** Chrono also finds "sat", "1/2", "for 3 days" and "2 hours ago", which say nothing of a rate's day. */
const NO_DAY = /^(for|within) |^(now|sat|sun|wed|mon)$|last day|hour|min|sec|^\d+ ?[a-z]$/i;

/** Whether a number is money and so no part of a date. The day or year just after a month is a date's. */
function isSum(tokens: Token[], at: number): boolean {
  const preceding = (count: number): Token[] => tokens.slice(Math.max(0, at - count), at);
  const afterSymbol = /\p{Sc}$/u.test(tokens[at - 1]?.text ?? "") && !isAmount(tokens[at - 2]);
  const dayOfMonth = isMonth(tokens[at - 1]) && Number(tokens[at]?.text) <= 31 && !isAmount(tokens[at - 2]);
  const yearOfDate = isYear(tokens[at]) && preceding(4).some(isMonth) && !preceding(2).some(isYear);
  return afterSymbol || (isCurrency(tokens[at + 1]) && !dayOfMonth && !yearOfDate);
}

/** The text as chrono is to see it: without the money, and without the dot of "3. March". */
function mask(tokens: Token[], text: string): string {
  const masked = text.split("");
  for (const [at, token] of tokens.entries()) {
    if (isCurrency(token) || isDate(token) || (isAmount(token) && isSum(tokens, at)))
      masked.fill("¤", token.start, token.end);
    if (token.text === "." && isAmount(tokens[at - 1]) && isMonth(tokens[at + 1])) masked[token.start] = " ";
  }
  return masked.join("");
}

const namesDay = (part: Parsed["start"]): boolean => part.isCertain("day") || part.isCertain("weekday");

/** The day that a result names, or its first and last. */
function daysOf({ start, end, text }: Parsed, today: string): string {
  const days = [start, ...(end ? [end] : [])].map((part) => {
    const day = dayAt(part.get("year") ?? 0, part.get("month") ?? 1, part.get("day") ?? 1);
    // Without a year, or as a weekday alone, the latest one is meant and not the nearest.
    if (day <= today || part.isCertain("year") || /next/i.test(text)) return day;
    return part.isCertain("day") ? addMonths(day, -12) : addDays(day, -7);
  });
  return days.join("/");
}

export function markDays(tokens: Token[], text: string, today: string): void {
  const reference = { instant: new Date(`${today}T12:00:00Z`), timezone: 0 };
  const masked = mask(tokens, text);
  const [monthFirst = [], dayFirst = []] = [casual, GB].map((parser) =>
    parser
      .parse(masked, reference)
      .filter(({ start, end, text }) => namesDay(start) && namesDay(end ?? start) && !NO_DAY.test(text)),
  );
  for (const result of monthFirst) {
    const inside = tokens.filter(({ start, end }) => end > result.index && start < result.index + result.text.length);
    const at = inside[0] ? tokens.indexOf(inside[0]) : -1;
    if (at < 0 || (/^\d+\/\d+$/.test(result.text) && !introducesTime(tokens[at - 1]))) continue;
    const inDigits = !/[a-z]{3}/i.test(result.text);
    const readings = [result, ...dayFirst.filter(({ index }) => inDigits && index === result.index)];
    const partlyRead = SHIFTED.test(result.text) || (isAmount(tokens[at - 1]) && isMonth(inside[0]));
    const values = partlyRead ? [] : readings.map((reading) => daysOf(reading, today));
    merge(tokens, at, inside.length, "date", [...new Set(values)].sort());
  }
}

const SHORT_YEAR = new RegExp(
  String.raw`(?:(?<=\b(?:${MONTH}\.?|[qh]\d|in|of|for|since|year|and|to|\d(?:st|nd|rd|th)),?) ?'|(?<=(?<![-\w])${MONTH})-(?!\d\d\W+\d))(\d\d)(?![\w']|[.,]\d|[^']*\w')`,
  "gi",
);

/** Writes out a year such as the one in "June '25" or a spreadsheet's "Jun-25", so that no rule takes it for a day or an amount. */
export const withWholeYears = (text: string, today: string): string =>
  text.replace(SHORT_YEAR, (_, year) => ` ${Number(year) > Number(today.slice(2, 4)) + 5 ? 19 : 20}${year}`);

const endsClause = oneOf(", ; : . ! ? - but and because");
const speaksOfNeed = oneOf("need needs needed want due deadline asap reply answer respond");
const speaksOfPast = matching("was|were|had|did|paid|bought|spent|got|(?!need)[a-z]+[^e]ed");
const speaksOfFuture = matching("will|[a-z]+'ll");
const isAboutRequest: TokenTest = (token) =>
  isMoney(token) || token?.kind === "measure" || oneOf("rate rates use")(token);

/**
 * Not every day in a message is the rate's. One by which the user needs the answer is taken out. One that
 * is said of something else, as in "I fly on Monday", may be the coming one, and becomes a choice with today.
 */
export function weighAsides(tokens: Token[], today: string): void {
  for (const date of tokens.filter(isDate)) {
    const at = tokens.indexOf(date);
    const clause = tokens.slice(tokens.slice(0, at).findLastIndex(endsClause) + 1, at);
    const end = tokens.findIndex((token, index) => index > at && endsClause(token));
    const whole = [...clause, ...tokens.slice(at + 1, end >>> 0)];
    const sinceNeed = clause.slice(clause.findLastIndex(speaksOfNeed) >>> 0);
    const isNeed = sinceNeed.length > 0 && ![...sinceNeed, tokens[at + 1]].some(isAboutRequest);
    const isWeekday = /day('s)?$/.test(date.text) && !/last|yester|past/.test(date.text);
    const isFuture = date.values.some((day) => day > today);
    const mayBeComing = isWeekday || isFuture || (lacksYear(date) && !date.text.includes("last"));
    const lead = oneOf("by due before until till")(tokens[at - 1]) ? 1 : 0;
    const [isDue, isPast] = [oneOf("by due")(tokens[at - 1]), tokens.some(speaksOfPast)];
    const isDeadline = isDue
      ? !tokens.some(oneOf("was were had did")) && (mayBeComing || date.values.some(isPeriod))
      : isNeed && (lead > 0 || isWeekday || isFuture);
    const start = isNeed ? at - sinceNeed.length : at - lead;
    const datesAnEvent = date.text.endsWith("'s") && isUnknown(tokens[at + 1]);
    const isAside =
      datesAnEvent || whole.some(speaksOfFuture) || (whole.some(isUnknown) && !whole.some(isAboutRequest));
    if (isDeadline) tokens.splice(start, at - start + 1);
    else if ((isDue || (mayBeComing && isAside)) && !isPast && !isFuture && date.values.length === 1)
      date.values = [...new Set([...date.values, today])];
  }
}

/** Whether a day has its month by name and no year, as in "5 March". */
export const lacksYear = ({ text, values }: Token): boolean =>
  !values.some(isPeriod) && new RegExp(`\\b${MONTH}\\b`).test(text) && text.match(/\d+/g)?.length === 1;
