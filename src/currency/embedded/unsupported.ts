import { isMisspeltNumber, isScale } from "./amounts.ts";
import { endsCountry } from "./currencies.ts";
import { isYear } from "./dates.ts";
import { isCents, isIdentifier, type MoneyAmount } from "./money-amounts.ts";
import type { Roles } from "./roles.ts";
import { isAmount, isCurrency, isMoney, oneOf, type Token, type TokenTest, touches } from "./tokens.ts";
import {
  describesSum,
  endsPhrase,
  isAnd,
  isArithmetic,
  isDeterminer,
  isLabel,
  isNegation,
  isStatistic,
  isTo,
  isUnknown,
} from "./words.ts";

/** Finds what a reading has passed over although it may change the request. This is what keeps it from being silently wrong. */

/** A token in its message. */
interface Place {
  token: Token;
  /** The token so many places after it, or before. */
  near: (offset: number) => Token | undefined;
  tokens: Token[];
  sums: MoneyAmount[];
  isSum: TokenTest;
}

function places(tokens: Token[], sums: MoneyAmount[]): Place[] {
  const isSum: TokenTest = (token) => sums.some(({ amount }) => amount === token);
  return tokens.map((token, at) => ({ token, near: (offset) => tokens[at + offset], tokens, sums, isSum }));
}

/** An unknown word where a currency should be. */
function isStranger({ token, near, tokens, sums }: Place): boolean {
  if (!isUnknown(token)) return false;
  const endsRequest = !tokens.slice(tokens.indexOf(token)).some(isCurrency);
  const asTarget = isTo(near(-1)) && isCurrency(near(-2)) && !isTo(near(-3));
  if (asTarget && endsRequest) return true;
  if (sums.length > 0) return false;
  const leadsToCurrency = isCurrency(near(1)) || (isUnknown(near(1)) && isCurrency(near(2)));
  const asUnit = isAmount(near(-1)) && (isTo(near(1)) || leadsToCurrency);
  const asSource = isTo(near(1)) && isCurrency(near(2)) && tokens.filter(isCurrency).length === 1;
  return asUnit || asSource;
}

export const findUnknownCurrency = (tokens: Token[], sums: MoneyAmount[]): Token | undefined =>
  places(tokens, sums).find(isStranger)?.token;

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

/** "1,23,4", "iPhone 15 999 USD", and "USD 2 EUR", where either currency may own the number. */
function isUnclearSum({ token, near, sums, isSum }: Place): boolean {
  if (!isSum(token)) return false;
  const before = near(-1);
  const afterName = isUnknown(before) && (near(-2) ? /\p{Lu}/u : /.\p{Lu}/u).test(before?.raw ?? "");
  const mayBeTwoNumbers = /\d \d/.test(token.raw) && (afterName || isLabel(before));
  const beforeIsPlaced =
    sums.some(({ currency }) => currency === before) || isTo(near(-2)) || oneOf("many much")(near(-2));
  const betweenCurrencies = isCurrency(before) && isCurrency(near(1)) && !beforeIsPlaced;
  return token.values.length === 0 || mayBeTwoNumbers || betweenCurrencies;
}

/** A bare number is no new amount in "at 0.95", "I'm 30" or "round it to 2". */
function isOtherNumber({ token, near, tokens, sums }: Place): boolean {
  const isBare = sums.some(({ amount, currency }) => amount === token && !currency);
  const isPrecision = isTo(near(-1)) && tokens.some(oneOf("round"));
  return isBare && (oneOf("at am i'm")(near(-1)) || isPrecision);
}

/** "Fourty five", "5$k", and "$5 mill" but not "a $5 ticket". */
function mayBePartOfAmount({ token, near, isSum }: Place): boolean {
  if (!isUnknown(token)) return false;
  if (isScale(token) || isMisspeltNumber(token)) return [near(-1), near(1), near(2)].some(isMoney);
  const afterSum = isCurrency(near(-2)) && isSum(near(-1));
  const isHarmless = describesSum(token) || (isDeterminer(near(-3)) && !touches(near(-1), token));
  return afterSum && !isHarmless && (isTo(near(1)) || endsPhrase(near(1)) || isCurrency(near(1)));
}

/** "Half of", "plus 50", "not EUR", "instead of USD", and "3 nights at 120 EUR each". */
function altersRequest({ token, near, tokens, isSum }: Place): boolean {
  const nearMoney = [-1, 1, 2, 3].map(near).some(isMoney);
  const replaces = token.text === "instead" && near(1)?.text === "of";
  const adds = oneOf("plus another more double")(token) && [near(-1), near(1)].some(isSum);
  const multiplies = oneOf("each apiece x")(token) && tokens.filter(isAmount).length > 1;
  const pointsBack = token.text === "<" && isCurrency(near(-1));
  const changesMoney = nearMoney && (isArithmetic(token) || isNegation(token) || replaces);
  return changesMoney || adds || multiplies || pointsBack || isStatistic(token);
}

/** A second pair, as in "USD to EUR and GBP to JPY". After an amount, "USD/GBP" is a list. */
function opensSecondPair({ token, near, sums }: Place, { targets }: Roles): boolean {
  const isList = sums.length > 0 && near(1)?.text === "/";
  return targets.includes(token) && isTo(near(1)) && !isList && targets.some((target) => target === near(2));
}

/** A member of a list that has no role: "USD and GBP to EUR", "to EUR and bitcoin", "in US and Canadian dollars". */
function isLeftOut({ token, near, tokens, sums }: Place, { source, targets, loose }: Roles): boolean {
  const isTarget: TokenTest = (other) => targets.some((target) => target === other);
  if (isCurrency(token)) {
    const hasRole = [source, ...targets, ...loose, ...sums.map(({ currency }) => currency)].includes(token);
    const isRepeat = targets.some(({ text }) => text === token.text);
    return !hasRole && !isRepeat && [-1, -2].some((back) => isAnd(near(back)) && isCurrency(near(back - 1)));
  }
  const sharesName = oneOf("and or")(near(1)) && isTarget(near(2)) && endsCountry(tokens, token);
  // After a comma, a last word is more likely a greeting.
  const endsItem = near(-1)?.text === "," ? isAnd(near(1)) : endsPhrase(near(1));
  return sharesName || (isUnknown(token) && isAnd(near(-1)) && isTarget(near(-2)) && endsItem);
}

export function findUnsupported(tokens: Token[], sums: MoneyAmount[], roles: Roles): Token | undefined {
  const checks = [
    isStrayNumber,
    isUnclearSum,
    isOtherNumber,
    mayBePartOfAmount,
    altersRequest,
    opensSecondPair,
    isLeftOut,
  ];
  return places(tokens, sums).find((place) => checks.some((check) => check(place, roles)))?.token;
}
