import { casual, GB } from "chrono-node/en";
import { MONTH, merge, NUMERIC_DATE, oneOf, type Token } from "./tokens.ts";
import { isTimeWord } from "./words.ts";

/** Finds the dates among the tokens. Chrono reads them; this keeps it off the money, and distrusts what it only guessed. */

type Parsed = ReturnType<typeof casual.parse>[number];

const matching = (pattern: string): ((token: Token | undefined) => boolean) => {
  const whole = new RegExp(`^(?:${pattern})$`);
  return (token) => whole.test(token?.text ?? "");
};

const isMonth = matching(MONTH);
const isNumericDate = matching(NUMERIC_DATE);
const isYear = matching(String.raw`(19|20)\d\d`);
const introducesTime = oneOf("in on of for during since last early late mid");
const shiftsDate = oneOf("before after since until till");

/** Whether a number is money and so no part of a date. The day or year just after a month is a date's. */
function isMoney(tokens: Token[], at: number): boolean {
  if (/\p{Sc}$/u.test(tokens[at - 1]?.text ?? "") && tokens[at - 2]?.kind !== "amount") return true;
  const afterMonth = isMonth(tokens[at - 1]) && Number(tokens[at]?.text) <= 31 && tokens[at - 2]?.kind !== "amount";
  const yearOfDate =
    isYear(tokens[at]) &&
    tokens.slice(Math.max(0, at - 4), at).some(isMonth) &&
    !tokens.slice(Math.max(0, at - 2), at).some(isYear);
  return tokens[at + 1]?.kind === "currency" && !afterMonth && !yearOfDate;
}

/** The day that a result names, or nothing if it names a longer time or only makes sense from another date. */
function dayOf({ start, end, text }: Parsed, today: string): string | undefined {
  if (end || /\b(last|past|this|next) (week|month|year)|before|after|earlier|later/i.test(text)) return undefined;
  if (!start.isCertain("day") && !start.isCertain("weekday")) return undefined;
  const day = new Date(Date.UTC(start.get("year") ?? 0, (start.get("month") ?? 1) - 1, start.get("day") ?? 1));
  // Without a year, or as a weekday alone, the latest one is meant and not the nearest.
  if (day.toISOString().slice(0, 10) > today && !start.isCertain("year") && !/next/i.test(text)) {
    if (start.isCertain("day")) day.setUTCFullYear(day.getUTCFullYear() - 1);
    else day.setUTCDate(day.getUTCDate() - 7);
  }
  return day.toISOString().slice(0, 10);
}

/** Chrono also finds "may", "sat", "at 5" and "for 3 days", which say nothing of a rate's day. */
function isAboutADay({ start, text }: Parsed, before: Token | undefined): boolean {
  if (/^(for|within|in) |^now$|^(sat|sun|wed|mon)$/i.test(text)) return /^in /i.test(text) && start.isCertain("day");
  if (new RegExp(`^${MONTH}$`, "i").test(text)) return introducesTime(before);
  if (/^\d+\/\d+$/.test(text)) return introducesTime(before);
  return (
    (["day", "weekday", "month", "year"] as const).some((part) => start.isCertain(part)) &&
    !/hour|min|sec|^\d+ ?[a-z]$/i.test(text)
  );
}

export function findDates(tokens: Token[], text: string, today: string): void {
  const masked = text.split("");
  for (const [at, { kind, start, end }] of tokens.entries()) {
    if (kind === "currency" || (kind === "amount" && isMoney(tokens, at))) masked.fill("¤", start, end);
  }
  const reference = { instant: new Date(`${today}T12:00:00Z`), timezone: 0 };
  const [monthFirst = [], dayFirst = []] = [casual, GB].map((parser) => parser.parse(masked.join(""), reference));
  for (const result of monthFirst) {
    const inside = tokens.filter(({ start, end }) => end > result.index && start < result.index + result.text.length);
    const at = inside[0] ? tokens.indexOf(inside[0]) : -1;
    if (at < 0 || !isAboutADay(result, tokens[at - 1])) continue;
    // Only digits alone can be read two ways.
    const other = /[a-z]{3}/i.test(result.text.replace(/^on /i, ""))
      ? undefined
      : dayFirst.find(({ index }) => index === result.index);
    const days = [result, other].flatMap((reading) => (reading && dayOf(reading, today)) || []);
    const shifted =
      [tokens[at - 1], tokens[at + inside.length]].some(shiftsDate) ||
      (tokens[at - 1]?.kind === "amount" && isMonth(inside[0]));
    merge(tokens, at, inside.length, "date", shifted ? [] : [...new Set(days)].sort());
  }
  // What looks like a date and was not read as one must not pass for "today".
  for (const [at, token] of tokens.entries()) {
    const [before, next] = [tokens[at - 1], tokens[at + 1]];
    const year =
      isYear(token) &&
      introducesTime(before) &&
      before?.text !== "for" &&
      before?.text !== "of" &&
      next?.kind !== "currency";
    const month = isMonth(token) && token.text !== "may" && [before, next].some((near) => near?.kind === "amount");
    const ordinal = oneOf("st nd rd th")(token) && tokens[at - 3]?.text === "on";
    if (token.kind !== "date" && (isNumericDate(token) || isTimeWord(token) || year || month || ordinal))
      merge(tokens, at, 1, "date", []);
  }
}
