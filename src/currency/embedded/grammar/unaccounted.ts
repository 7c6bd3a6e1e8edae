import { daysBetween } from "../../text/days.ts";
import { foreignTimeWords } from "../../text/languages.ts";
import { isMisspeltNumber, isScale } from "./amounts.ts";
import { readCountry } from "./currencies.ts";
import { isCents, isIdentifier, type MoneyAmount } from "./money-amounts.ts";
import type { Roles } from "./roles.ts";
import {
  isAmount,
  isCurrency,
  isDate,
  isMoney,
  isYear,
  matching,
  misspelling,
  NUMERIC_DATE,
  oneOf,
  type Token,
  type TokenTest,
  touches,
} from "./tokens.ts";
import {
  describesSum,
  endsPhrase,
  isAnd,
  isArithmetic,
  isDeterminer,
  isLabel,
  isNegation,
  isTimeWord,
  isTo,
  isUnknown,
} from "./words.ts";

/**
 * The one rule that keeps a reading from being silently wrong: every number, currency and word of
 * time is accounted for, or the model asks. One is accounted for if it has a role in the request, or
 * plainly belongs to another word, as in "3 nights", "my GBP account" and "a day trip".
 */

/** The first token of each kind that is left over. */
export interface Unaccounted {
  /** A number or a currency with no role, or a word that changes an amount. */
  money?: Token;
  /** A word that stands where a currency should. */
  stranger?: Token;
  time?: Token;
}

/** A token in its message. */
interface Place {
  token: Token;
  /** The token so many places after it, or before. */
  near: (offset: number) => Token | undefined;
  tokens: Token[];
  sums: MoneyAmount[];
  roles: Roles;
  isSum: TokenTest;
  isTarget: TokenTest;
}

export function findUnaccounted(tokens: Token[], sums: MoneyAmount[], roles: Roles): Unaccounted {
  const isSum: TokenTest = (token) => sums.some(({ amount }) => amount === token);
  const isTarget: TokenTest = (token) => roles.targets.some((target) => target === token);
  const places = tokens.map(
    (token, at): Place => ({ token, near: (offset) => tokens[at + offset], tokens, sums, roles, isSum, isTarget }),
  );
  const first = (...checks: ((place: Place) => boolean)[]): Token | undefined =>
    places.find((place) => checks.some((check) => check(place)))?.token;
  return {
    money: first(isStrayNumber, isUnclearSum, changesAmount, isStrayCurrency),
    stranger: first(isStranger),
    time: first(speaksOfTime),
  };
}

const isLink = oneOf("- + / x to or and plus : , . ·");

/** A number that is no sum must name or count something: not "at 0.95", "2019", "10, 500 USD" or "100-200 USD". */
function isStrayNumber({ token, near, tokens, sums, isSum }: Place): boolean {
  if (!isAmount(token) || isSum(token) || token.text === "one") return false;
  if (isIdentifier(tokens, tokens.indexOf(token))) return sums.length === 0 && isCurrency(near(1));
  const leansOnSum = isSum(near(1)) || isSum(near(-1)) || (isLink(near(1)) && isSum(near(2)));
  const isClockTime = [-1, 1].some((side) => near(side)?.text === ":" && isAmount(near(2 * side)));
  const numbersAList = !near(-1) && oneOf(". )")(near(1));
  const counts = isUnknown(near(1)) && !(isCents(near(1)) && sums.length > 0);
  const names = isUnknown(near(-1)) && !isYear(token) && !isCurrency(near(-2));
  return leansOnSum || !(isClockTime || numbersAList || counts || names);
}

/** "1,23,4", "iPhone 15 999 USD", "USD 2 EUR", where either currency may own the number, and the bare number of "I'm 30". */
function isUnclearSum({ token, near, tokens, sums, isSum }: Place): boolean {
  if (!isSum(token)) return false;
  const before = near(-1);
  const afterName = isUnknown(before) && (near(-2) ? /\p{Lu}/u : /.\p{Lu}/u).test(before?.raw ?? "");
  const mayBeTwoNumbers = /\d \d/.test(token.raw) && (afterName || isLabel(before));
  const beforeIsPlaced =
    sums.some(({ currency }) => currency === before) || isTo(near(-2)) || oneOf("many much")(near(-2));
  const betweenCurrencies = isCurrency(before) && isCurrency(near(1)) && !beforeIsPlaced;
  const isBare = sums.some(({ amount, currency }) => amount === token && !currency);
  const isOther = sums.length > 1 || oneOf("at on am i'm")(before) || (isTo(before) && tokens.some(oneOf("round")));
  // "2024/25", and "500 dollars 50".
  const endsDate = isBare && oneOf("- /")(before) && isDate(near(-2));
  const sharesCurrency = isCurrency(before) && sums.filter(({ currency }) => currency === before).length > 1;
  return (
    endsDate ||
    sharesCurrency ||
    token.values.length === 0 ||
    mayBeTwoNumbers ||
    betweenCurrencies ||
    (isBare && isOther)
  );
}

/** "Fourty five", "$5 mill" but not "a $5 ticket", "half of", "plus 50", "not EUR", and "3 nights at 120 EUR each". */
function changesAmount({ token, near, tokens, sums, isSum }: Place): boolean {
  if (sums.length > 1 && oneOf("plus add sum")(token)) return false;
  // Several amounts are added up, which is wrong for "100 USD - 20 GBP" and "between 100 USD and 200 USD".
  const isBeforeSum = sums
    .slice(token.text === "between" ? 0 : 1)
    .some(({ amount, currency }) => [amount, currency].includes(near(1)));
  if (sums.length > 1 && isBeforeSum && oneOf("- or vs versus between")(token)) return true;
  // "3 invoices of 500 USD".
  if (token.text === "of" && [1, 2].map(near).some(isSum))
    return isAmount(near(-2)) && isUnknown(near(-1)) && /s$/.test(near(-1)?.text ?? "");
  const replaces = token.text === "instead" && near(1)?.text === "of";
  if (isArithmetic(token) || isNegation(token) || replaces)
    return [-1, 1, 2, 3].map(near).some(isMoney) || token.text === "median";
  if (oneOf("plus another more")(token) && [near(-1), near(1)].some(isSum)) return true;
  const isUnitPrice =
    oneOf("each apiece x per")(token) ||
    (token.text === "a" && [-1, -2].map(near).some(isSum)) ||
    (token.text === "at" && isAmount(near(-2)) && [1, 2].map(near).some(isSum));
  if (isUnitPrice && tokens.some((other, at) => isAmount(other) && !isSum(other) && !isIdentifier(tokens, at)))
    return true;
  if (token.text === "<") return isCurrency(near(-1));
  if (!isUnknown(token)) return false;
  if (isScale(token) || isMisspeltNumber(token)) return [near(-1), near(1), near(2)].some(isMoney);
  const isHarmless = describesSum(token) || (isDeterminer(near(-3)) && !touches(near(-1), token));
  const afterSum = isCurrency(near(-2)) && isSum(near(-1));
  return afterSum && !isHarmless && (isTo(near(1)) || endsPhrase(near(1)) || isCurrency(near(1)));
}

/** "USD and GBP to EUR", "to EUR and bitcoin", "in US and Canadian dollars", and a second request. */
function isStrayCurrency({ token, near, tokens, sums, roles, isTarget }: Place): boolean {
  if (isTarget(token)) {
    // After an amount, "USD/GBP" is a list.
    const opensPair = isTo(near(1)) && isTarget(near(2)) && !(sums.length > 0 && near(1)?.text === "/");
    const isBefore = (index: number): boolean => (sums.at(index)?.amount.start ?? 0) > token.start;
    return opensPair || (!isBefore(0) && isBefore(-1) && roles.targets.some(({ text }) => text !== token.text));
  }
  if (isCurrency(token)) {
    const placed = [roles.source, ...roles.targets, ...roles.loose, ...sums.map(({ currency }) => currency)];
    const hasRole = placed.some(
      (other) => other?.values.some((code) => token.values.includes(code)) || other === token,
    );
    return !hasRole && !isUnknown(near(1));
  }
  const country = readCountry(tokens, tokens.indexOf(token));
  if (country && oneOf("and or")(near(country.length)) && isTarget(near(country.length + 1))) return true;
  // After a comma, a last word is more likely a greeting.
  const endsItem = near(-1)?.text === "," ? isAnd(near(1)) : endsPhrase(near(1));
  const inList = isTarget(near(-1))
    ? isTarget(near(1)) || isCurrency(near(1))
    : isAnd(near(-1)) && isTarget(near(-2)) && endsItem;
  return isUnknown(token) && inList;
}

function isStranger({ token, near, tokens, sums }: Place): boolean {
  if (!isUnknown(token) || isUnit(token)) return false;
  const endsRequest = !tokens.slice(tokens.indexOf(token)).some(isCurrency);
  const asTarget = isTo(near(-1)) && isCurrency(near(-2)) && !isTo(near(-3));
  if (asTarget && endsRequest) return true;
  if (sums.length > 0) return false;
  const leadsToCurrency = isCurrency(near(1)) || (isUnknown(near(1)) && isCurrency(near(2)));
  const asUnit = isAmount(near(-1)) && (isTo(near(1)) || leadsToCurrency);
  const asSource = isTo(near(1)) && isCurrency(near(2)) && tokens.filter(isCurrency).length === 1;
  return asUnit || asSource;
}

const isUnit = matching("(day|week|month|year|spring|summer|autumn|winter)s?");
const DAYS_IN: Record<string, number> = { week: 7, month: 31, quarter: 92 };
const placesTime = oneOf(
  "last next past other end start beginning opening early late mid middle back few several couple some",
);
const pointsAtEvent = oneOf("when before after since until till during");
const isNamedTime = matching(String.raw`${NUMERIC_DATE}|(?!today|holiday)\p{L}+day('s)?|year's|\p{L}*[年月日天]\p{L}*`);
const isMisspeltDay = misspelling(["yesterday", "tomorrow"]);

function speaksOfTime({ token, near, tokens }: Place): boolean {
  // "Monthly averages for 2025" asks for a series.
  const days = DAYS_IN[/^(week|month|quarter)(ly$|\W+end)/.exec(token.text)?.[1] ?? ""];
  if (days)
    return tokens
      .filter(isDate)
      .some(({ values: [value = ""] }) => daysBetween(value.slice(0, 10), value.slice(-10)) > days);
  if (token.kind !== "word" && token.kind !== "mark") return false;
  // "Up to date" is no date, and "date: 2025-03-03" has one.
  if (token.text === "date") return near(-1)?.text !== "to" && !tokens.some(isDate);
  if (isUnit(token)) {
    const belongs = isAmount(near(-1)) || oneOf("a per each every / -")(near(-1)) || [-1, 1].map(near).some(isUnknown);
    return [-1, 1, 2].map(near).some(placesTime) || !belongs || (near(1)?.text === "of" && isDate(near(2)));
  }
  if (placesTime(token)) return isDate([1, 2, 3].map(near).find((other) => !oneOf("of the -")(other)));
  if (pointsAtEvent(token)) {
    const isName = isUnknown(near(1)) && /^[A-Z][a-z]/.test(near(1)?.raw ?? "");
    const shiftsDate = token.text !== "during" && [-1, 1].map(near).some(isDate);
    return shiftsDate || (!isDate(near(1)) && (isName || tokens.some(oneOf("was were did"))));
  }
  // "On the 15th", "the 90s", "2023 prices".
  if (oneOf("st nd rd th")(token)) return near(-3)?.text === "on";
  if (token.text === "s") return isAmount(near(-1)) && touches(near(-1), token);
  if (oneOf("prices levels")(token)) return isYear(near(-1));
  if ([isTimeWord, isNamedTime, isMisspeltDay].some((test) => test(token))) return true;
  return isUnknown(token) && !/^[a-z]{1,2}$/.test(token.text) && foreignTimeWords().has(token.text);
}
