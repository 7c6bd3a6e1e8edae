import { casual, GB } from "chrono-node/en";
import {
  isAmount,
  isCurrency,
  MONTH,
  matching,
  merge,
  misspelling,
  NUMERIC_DATE,
  oneOf,
  type Token,
  touches,
} from "./tokens.ts";
import { isLabel, isTimeWord, isUnknown } from "./words.ts";

/** Finds the dates among the tokens. Chrono reads them; this keeps it off the money, and distrusts what it only guessed. */

type Parsed = ReturnType<typeof casual.parse>[number];

const isMonth = matching(MONTH);
const startsLikeMonth = matching(String.raw`${MONTH}\p{L}*`);
const isNumericDate = matching(NUMERIC_DATE);
export const isYear = matching(String.raw`(19|20)\d\d`);
const introducesTime = oneOf("in on of for during since last early late mid");
const shiftsDate = oneOf("before after since until till");

const isPeriod = matching("(day|week|month|year|spring|summer|autumn|winter)s?");
const placesPeriod = oneOf("last next past other end start beginning mid back");
const isNamedDay = matching(String.raw`(?!today|holiday)\p{L}+day('s)?|year's|\p{L}*[年月日]\p{L}*`);
const isMisspeltDay = misspelling(["yesterday", "tomorrow"]);
const isPastTense = oneOf("was were did");
const pointsAtEvent = oneOf("when before after since until till during");
const isOrdinalEnding = oneOf("st nd rd th");

/** A span of time, or a day counted from one that is not today. */
const NO_ONE_DAY = /\b(last|past|this|next) (week|month|year)|next day|before|after|earlier|later/i;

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
    if (isCurrency(token) || (isAmount(token) && isSum(tokens, at))) masked.fill("¤", token.start, token.end);
    if (token.text === "." && isAmount(tokens[at - 1]) && isMonth(tokens[at + 1])) masked[token.start] = " ";
  }
  return masked.join("");
}

/** The day that a result names, if it names one. */
function dayOf({ start, end, text }: Parsed, today: string): string | undefined {
  if (end || NO_ONE_DAY.test(text)) return undefined;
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
  if (/^in /i.test(text)) return start.isCertain("day");
  if (/^(for|within) |^(now|sat|sun|wed|mon)$/i.test(text)) return false;
  if (new RegExp(`^(${MONTH}|\\d+/\\d+)$`, "i").test(text)) return introducesTime(before);
  const hasDatePart = (["day", "weekday", "month", "year"] as const).some((part) => start.isCertain(part));
  const isDuration = /hour|min|sec|^\d+ ?[a-z]$/i.test(text);
  return hasDatePart && !isDuration;
}

/** "On the 15th", "the 90s", "in 2020", "2023 prices" and "on 15 Janvier", but not "on 2 pizzas". */
function numberHintsAtTime(tokens: Token[], at: number): boolean {
  const [before, token, next] = [tokens[at - 1], tokens[at], tokens[at + 1]];
  if (isCurrency(next) || isLabel(before)) return false;
  const ordinal = isOrdinalEnding(next) && tokens[at - 2]?.text === "on";
  const decade = next?.text === "s" && touches(token, next);
  // "For 2000" may be an amount.
  const year = isYear(token) && ((introducesTime(before) && !oneOf("for of")(before)) || oneOf("prices levels")(next));
  const counts = isUnknown(next) && !startsLikeMonth(next);
  return ordinal || decade || year || (before?.text === "on" && !counts);
}

/** Whether a token that chrono passed over speaks of a time all the same. */
function hintsAtTime(tokens: Token[], token: Token): boolean {
  const at = tokens.indexOf(token);
  const [before, next] = [tokens[at - 1], tokens[at + 1]];
  if (isAmount(token)) return numberHintsAtTime(tokens, at);
  if (isMonth(token)) return token.text !== "may";
  // "Up to date" is no date, and "date: 2025-03-03" has one.
  if (token.text === "date") return before?.text !== "to" && !tokens.some(({ kind }) => kind === "date");
  if (isPeriod(token)) return [before, next, tokens[at + 2]].some(placesPeriod);
  if (pointsAtEvent(token)) return tokens.some(isPastTense) || (isUnknown(next) && /^[A-Z][a-z]/.test(next?.raw ?? ""));
  return [isNumericDate, isTimeWord, isNamedDay, isMisspeltDay].some((test) => test(token));
}

export function markDates(tokens: Token[], text: string, today: string): void {
  const reference = { instant: new Date(`${today}T12:00:00Z`), timezone: 0 };
  const masked = mask(tokens, text);
  const [monthFirst = [], dayFirst = []] = [casual, GB].map((parser) => parser.parse(masked, reference));
  for (const result of monthFirst) {
    const inside = tokens.filter(({ start, end }) => end > result.index && start < result.index + result.text.length);
    const at = inside[0] ? tokens.indexOf(inside[0]) : -1;
    const [before, after] = [tokens[at - 1], tokens[at + inside.length]];
    if (at < 0 || !isAboutADay(result, before)) continue;
    const inDigits = !/[a-z]{3}/i.test(result.text);
    const readings = [result, ...dayFirst.filter(({ index }) => inDigits && index === result.index)];
    const days = readings.flatMap((reading) => dayOf(reading, today) ?? []);
    const partlyRead = shiftsDate(before) || shiftsDate(after) || (isAmount(before) && isMonth(inside[0]));
    merge(tokens, at, inside.length, "date", partlyRead ? [] : [...new Set(days)].sort());
  }
  // What looks like a date and was not read as one must not pass for "today".
  for (const [at, token] of tokens.entries()) {
    if (token.kind !== "date" && hintsAtTime(tokens, token)) merge(tokens, at, 1, "date", []);
  }
}

/** Whether a date has its month by name and no year, as in "5 March". */
export const lacksYear = ({ text }: Token): boolean =>
  new RegExp(`\\b${MONTH}\\b`).test(text) && text.match(/\d+/g)?.length === 1;
