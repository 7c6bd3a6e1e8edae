import { addDays, addMonths, dayAt, partsOf } from "../../text/days.ts";
import { markDays } from "./dates.ts";
import {
  isAmount,
  isCurrency,
  isDate,
  isPeriod,
  isYear,
  MONTH,
  MONTHS,
  merge,
  oneOf,
  type Token,
  touches,
} from "./tokens.ts";
import { introducesTime, isFiller, isLabel, isTo, isUnknown } from "./words.ts";

/** Finds the periods among the tokens, and what is asked of them. */

const MEASURES = {
  average: oneOf("average averaged avg mean"),
  high: oneOf("high highs highest peak max maximum"),
  low: oneOf("low lows lowest min minimum"),
  trend: oneOf(
    "trend trends chart graph plot history changed move moved fare fared develop developed perform performed evolve evolved",
  ),
  end: oneOf("end closing close"),
};
/** The other words are measures only beside a period. */
const isSureMeasure = oneOf("average avg highest lowest peak trend chart history");

const UNIT = "(day|week|month|quarter|year|d|w|wk|mo|y|yr)(?:'?s)?";
const YEAR = String.raw`((?:19|20)\d\d)`;
const PARTS = ["first|1 st", "second|2 nd", "third|3 rd", "fourth|4 th"];

/** When a message is read, and what the conversation is about. */
export interface TimeContext {
  today: string;
  /** The period of the request that it may follow up. */
  period?: string;
  /** That request's day or period, if it is settled. */
  earlier?: string;
}

interface Context extends TimeContext {
  hasMeasure: boolean;
  /** The message has no currency, and one word that says anything, as "30 days" and "and over 6 months?" have. */
  isAlone: boolean;
  /** The year of a month or a quarter that names none. */
  year?: number;
  /** The token so many places after the match's first. */
  near: (offset: number) => Token | undefined;
}

/** A pattern for tokens with spaces between them, and the day or period that its groups mean. */
type Rule = [RegExp, (groups: string[], context: Context) => string | false];

const rule = (pattern: string, read: Rule[1]): Rule => [new RegExp(`^(?:${pattern})(?= |$)`), read];

const monthNumber = (name: string): number => MONTHS.findIndex((month) => month.startsWith(name)) + 1;
const monthsIn = (unit: string): number => ({ m: 1, q: 3, h: 6, y: 12 })[unit[0] ?? ""] ?? 0;
const shift = (day: string, count: number, unit: string): string =>
  monthsIn(unit) ? addMonths(day, count * monthsIn(unit)) : addDays(day, unit[0] === "w" ? count * 7 : count);
const upToToday = (count: string, unit: string, today: string): string =>
  `${shift(today, -(Number(count) || 1), unit)}/${today}`;
const span = (year: number, month: number, months: number): string =>
  `${dayAt(year, month, 1)}/${dayAt(year, month + months, 0)}`;

/** The week, month, quarter or year that holds a day. */
function around(day: string, unit: string): string {
  const [[year, month], months] = [partsOf(day), monthsIn(unit)];
  const monday = addDays(day, -((new Date(day).getUTCDay() + 6) % 7));
  return months ? span(year, month - ((month - 1) % months), months) : `${monday}/${addDays(monday, 6)}`;
}

/** The nth month, quarter or half of a year. Without a year, it is the last that has begun. */
function nth(number: number, unit: string, said: string, { today, year }: Context): string | false {
  const [months, [thisYear, thisMonth]] = [monthsIn(unit), partsOf(today)];
  const month = (number - 1) * months + 1;
  const given = said ? Number(said) + (said.length <= 2 ? 2000 : 0) : year;
  return month >= 1 && month <= 12 && span(given ?? thisYear - (month > thisMonth ? 1 : 0), month, months);
}

/** Whether a number follows a pair of currencies, and so is not the second one's amount. */
const followsPair = ({ near }: Context): boolean =>
  isCurrency(near(-1)) && !touches(near(-1), near(0)) && (isCurrency(near(-2)) || isTo(near(-2)));

/** A day or a period, moved by one unit. A period that ends with a month still does. */
function moved(time: string, count: number, unit: string): string | false {
  const [start = "", end] = time.split("/");
  if (!end) return shift(start, count, unit);
  const [first, last] = [shift(start, count, unit), addDays(shift(addDays(end, 1), count, unit), -1)];
  // "The month before" a whole year would overlap it.
  return (count < 0 ? last <= start : first >= end) && `${first}/${last}`;
}

/** The unit of which a day or a period is exactly one. */
const unitOf = (time: string): string | undefined =>
  isPeriod(time)
    ? ["week", "month", "quarter", "year"].find((unit) => around(time.slice(0, 10), unit) === time)
    : "day";

/** Chrono would take each of these for one day. */
const RELATIVE: Rule[] = [
  rule(
    "(?:the|a|one|1) (day|week|month|quarter|year|1) (before|earlier|prior|after|later)(?: that)?(?= [.?!,]|$)",
    ([said = "", way = ""], { earlier = "" }) => {
      const unit = said === "1" ? unitOf(earlier) : said;
      return !!earlier && !!unit && moved(earlier, /after|later/.test(way) ? 1 : -1, unit);
    },
  ),
  rule(
    "(?:previous (day)|(?:the next|following) (day|week|month|quarter|year))(?= [.?!,]|$)",
    ([back, ahead = ""], { earlier }) => !!earlier && moved(earlier, back ? -1 : 1, back || ahead),
  ),
  // As a period after "by", this is taken for a deadline.
  rule(
    "(?:the )?end of (?:the )?(day|week|month)(?! of)",
    ([unit = ""], { today, near }) =>
      near(-1)?.text === "by" && (unit === "day" ? `${today}/${today}` : around(today, unit)),
  ),
  rule(String.raw`(?:q (\d)|(${MONTH})) (?:of )?(last|this) year`, ([quarter, month = "", which], context) =>
    nth(
      Number(quarter) || monthNumber(month),
      quarter ? "q" : "m",
      String(partsOf(context.today)[0] - Number(which === "last")),
      context,
    ),
  ),
  rule(String.raw`(?:last|past|previous|trailing) (\d{1,4}) (?:- )?${UNIT}`, ([count = "", unit = ""], { today }) =>
    upToToday(count, unit, today),
  ),
  rule(`(?:(?:over|in|for|during) the last|past) (week|month|quarter|year)(?! of)`, ([unit = ""], { today }) =>
    upToToday("1", unit, today),
  ),
  rule(
    "(last|previous|this|current|next) (week|month|quarter|year)(?:'s)?(?! of)",
    ([which = "", unit = ""], { today, period }) =>
      around(
        shift(
          (which === "previous" && period?.slice(0, 10)) || today,
          { last: -1, previous: -1, next: 1 }[which] ?? 0,
          unit,
        ),
        unit,
      ),
  ),
  rule(
    "([mqy])td|(month|quarter|year) (?:- )?to (?:- )?date",
    (units, { today }) => `${around(today, units.join("")).slice(0, 10)}/${today}`,
  ),
  rule(String.raw`(\d{1,4}|an?) ${UNIT} (ago|ahead|from now|from today)`, ([count = "", unit = "", way], { today }) =>
    shift(today, (Number(count) || 1) * (way === "ago" ? -1 : 1), unit),
  ),
  // "The highest in a year" looks back.
  rule(
    String.raw`(?:in|after|next) (\d{1,4}|an?) ${UNIT}(?: '? ?time)?`,
    ([count = "", unit = ""], { today, hasMeasure, near }) =>
      hasMeasure && near(0)?.text === "in" ? upToToday(count, unit, today) : shift(today, Number(count) || 1, unit),
  ),
  rule(
    String.raw`(?:(\d{1,4})|a) (?:- )?${UNIT}(?! (?:ago|from|earlier|later|back|before|after))`,
    ([count = "", unit = ""], context) =>
      ((!!count && (context.hasMeasure || followsPair(context))) || context.isAlone) &&
      upToToday(count, unit, context.today),
  ),
];

const CALENDAR: Rule[] = [
  rule(
    String.raw`([qh]) (\d)(?: (?:of |[-/,'] )?((?:19|20)\d\d|\d\d(?! ¤)))?`,
    ([unit = "", number, year = ""], context) => nth(Number(number), unit, year, context),
  ),
  rule(String.raw`${YEAR} (?:[-/] )?([qh]) (\d)`, ([year = "", unit = "", number], context) =>
    nth(Number(number), unit, year, context),
  ),
  rule(`(${PARTS.join("|")}|last) (quarter|half)(?: (?:of )?${YEAR})?`, ([part = "", unit = "", year = ""], context) =>
    nth(PARTS.findIndex((words) => words.split("|").includes(part)) + 1 || 12 / monthsIn(unit), unit, year, context),
  ),
  rule(`(${MONTH})(?: (?:of |[-/,.] )?${YEAR})?`, ([name = "", year = ""], context) => {
    const isName = name === "may" || [-1, -2].map(context.near).some(oneOf("thanks regards cheers hi hello"));
    const isSure = year || !isName || introducesTime(context.near(-1)) || isTo(context.near(1));
    return !!isSure && nth(monthNumber(name), "month", year, context);
  }),
  rule(String.raw`${YEAR} [-/] (\d\d?)|(\d\d?) [-/] ${YEAR}`, ([year, month, monthFirst, yearLast], context) =>
    nth(Number(month || monthFirst), "month", year || yearLast || "", context),
  ),
  rule(`(?:(?:calendar )?year )?${YEAR}(?! ¤)`, ([year], context) => {
    const isAmountOfLast = isCurrency(context.near(-1)) && !followsPair(context);
    // Few amounts look like a recent year, and asking costs less than converting one.
    const isRecent = Number(year) > 2000 && Number(year) <= partsOf(context.today)[0] + 5;
    const isLikely = isRecent && !isLabel(context.near(-1)) && !oneOf("convert")(context.near(-1));
    const isSure =
      oneOf("in during since")(context.near(-1)) || (isLikely && (context.hasMeasure || !isUnknown(context.near(1))));
    return isSure && !isAmountOfLast && span(Number(year), 1, 12);
  }),
];

function apply(rules: Rule[], tokens: Token[], context: Omit<Context, "near">): void {
  const spelling = (token: Token): string =>
    isAmount(token) ? token.values.join("|") : isCurrency(token) ? "¤" : isDate(token) ? "#" : token.text;
  for (const at of tokens.keys()) {
    const [text, near] = [
      tokens
        .slice(at, at + 8)
        .map(spelling)
        .join(" "),
      (offset: number) => tokens[at + offset],
    ];
    for (const [pattern, read] of rules) {
      const [whole, ...groups] = pattern.exec(text) ?? [];
      const value =
        whole &&
        read(
          groups.map((group) => group ?? ""),
          { ...context, near },
        );
      if (!value) continue;
      merge(tokens, at, whole.split(" ").length, "date", [value]);
      break;
    }
  }
}

/** "From January to March", "between 2023 and 2025", "since 3 March". */
function joinEnds(tokens: Token[], today: string): void {
  for (const [at, token] of tokens.entries()) {
    const [before, link, last] = [tokens[at - 1], tokens[at + 1], tokens[at + 2]];
    const isRange =
      isDate(last) && (oneOf("to - until till through")(link) || (before?.text === "between" && link?.text === "and"));
    if (!isDate(token) || !(isRange || before?.text === "since")) continue;
    const ends = isRange ? (last?.values ?? []) : [today];
    const values = token.values.flatMap((start) => ends.map((end) => `${start.slice(0, 10)}/${end.slice(-10)}`));
    const isBackward = values.some((value) => value.slice(0, 10) > value.slice(-10));
    const lead = oneOf("since between from")(before) ? 1 : 0;
    merge(tokens, at - lead, lead + (isRange ? 3 : 1), "date", isBackward && isRange ? [] : values);
  }
}

export function markTimes(tokens: Token[], text: string, time: TimeContext): void {
  const measures = tokens.flatMap((token, at) => {
    const isLastDay = token.text === "last" && tokens[at + 1]?.text === "day";
    const name = isLastDay ? "end" : Object.entries(MEASURES).find(([, test]) => test(token))?.[0];
    return name && !oneOf("i you")(tokens[at - 1]) ? { token, name, length: isLastDay ? 2 : 1 } : [];
  });
  const context = {
    ...time,
    hasMeasure: measures.length > 0,
    isAlone: !tokens.some(isCurrency) && tokens.filter(isUnknown).length === 1,
  };
  apply(RELATIVE, tokens, context);
  markDays(tokens, text, time.today);
  const year = tokens.findLast(
    (token, at) => isYear(token) && !isCurrency(tokens[at + 1]) && !isCurrency(tokens[at - 1]),
  )?.text;
  apply(CALENDAR, tokens, { ...context, year: Number(year ?? time.period?.slice(0, 4)) || undefined });
  joinEnds(tokens, time.today);

  const hasPeriod = tokens.some((token) => isDate(token) && token.values.some(isPeriod));
  const saysLittleElse =
    (tokens.some(isCurrency) && !tokens.some(isAmount)) ||
    tokens.every((token) => isFiller(token) || measures.some((measure) => measure.token === token));
  for (const { token, name, length } of measures) {
    if (!tokens.includes(token) || !(isSureMeasure(token) || hasPeriod || saysLittleElse)) continue;
    const at = tokens.indexOf(token);
    // "Year-end" is one word.
    const unit = tokens.slice(Math.max(0, at - 2), at).findLast((other) => other.text !== "-");
    const start = unit && oneOf("month quarter year")(unit) ? tokens.indexOf(unit) : at;
    merge(tokens, start, at - start + length, "measure", [name]);
  }
}
