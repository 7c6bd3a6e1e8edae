import { findAmounts, qualifyAmounts } from "./amounts.ts";
import { findCurrencies } from "./currencies.ts";
import { findDates } from "./dates.ts";
import { clean, oneOf, type Token, tokenize, touches } from "./tokens.ts";
import { isAnd, isArithmetic, isFiller, isFrom, isLabel, isNegation, isTo } from "./words.ts";

/** What one message says, with each part in its role. */
export interface Reading {
  tokens: Token[];
  /** Each amount of money, with its currency if it has one. */
  sums: { amount: Token; currency?: Token }[];
  /** The currency to convert from, where no amount shows it. */
  source?: Token;
  targets: Token[];
  /** A single currency with nothing to say which side it is on. */
  loose?: Token;
  dates: Token[];
  /** A word that stands where a currency should. */
  stranger?: Token;
  /** Something that changes the request in a way that the grammar cannot follow. */
  obstacle?: Token;
}

const isCurrency = (token: Token | undefined): token is Token => token?.kind === "currency";
const isArticle = oneOf("a an the one");

export function read(message: string, today: string): Reading {
  const text = clean(message);
  const tokens = tokenize(text);
  findAmounts(tokens);
  findCurrencies(tokens);
  findDates(tokens, text, today);
  qualifyAmounts(tokens);
  const sums = findSums(tokens);
  const dates = tokens.filter(({ kind }) => kind === "date");
  return {
    tokens,
    sums,
    dates,
    ...findRoles(tokens, sums),
    stranger: findStranger(tokens, sums),
    obstacle: findObstacle(tokens, sums),
  };
}

/** An amount is money if it stands by a currency. Failing any such, one that counts nothing else is. */
function findSums(tokens: Token[]): Reading["sums"] {
  const numbers = tokens.flatMap((amount, at) => {
    const [before, next] = [tokens[at - 1], tokens[at + 1]];
    if (amount.kind !== "amount") return [];
    const partOfName = before?.kind === "word" && touches(before, amount);
    if (partOfName || (isLabel(before) && (!isCurrency(next) || tokens[at + 2]?.kind === "amount"))) return [];
    // In "USD to EUR 300" the currency before the number is not the number's, and in "EUR 300 USD" neither is.
    const ownsBefore =
      isCurrency(before) && !(isTo(tokens[at - 2]) && isCurrency(tokens[at - 3]) && !touches(before, amount));
    const after = oneOf("- of")(next) && isCurrency(tokens[at + 2]) ? tokens[at + 2] : next;
    return {
      amount,
      at,
      currency: pickCurrency(ownsBefore ? before : undefined, isCurrency(after) ? after : undefined),
    };
  });
  const money = numbers.filter(({ currency }) => currency);
  const alone = ({ at, amount }: (typeof numbers)[number]): boolean =>
    isFiller(tokens[at + 1]) && amount.text !== "one";
  return money.length > 0 ? money : numbers.filter(alone);
}

/** With a currency on both sides, "$300 CAD" is one currency named twice, and "€300 USD" has a symbol and a target. */
function pickCurrency(before: Token | undefined, after: Token | undefined): Token | undefined {
  if (!before || !after) return before ?? after;
  const both = before.values.filter((code) => after.values.includes(code));
  if (both.length === 0) return /\p{Sc}/u.test(before.text) ? before : after;
  before.kind = "mark";
  after.values = both;
  return after;
}

function findRoles(tokens: Token[], sums: Reading["sums"]): Pick<Reading, "source" | "targets" | "loose"> {
  const free = tokens.filter((token) => isCurrency(token) && !sums.some(({ currency }) => currency === token));
  /** The tokens before a currency, nearest first and without articles. */
  const lead = (token: Token): Token[] =>
    tokens
      .slice(0, tokens.indexOf(token))
      .filter((other) => !isArticle(other))
      .reverse();
  const isAskedFor = (token: Token): boolean =>
    (oneOf("many much")(lead(token)[0]) && lead(token)[1]?.text === "how") ||
    oneOf("per")(tokens[tokens.indexOf(token) + 1]);
  const isTarget = (token: Token): boolean => {
    const before = lead(token);
    const listed = before[before.findIndex((other) => !isAnd(other))];
    return isTo(before[0]) || isAskedFor(token) || (isCurrency(listed) && free.includes(listed) && isTarget(listed));
  };

  const asked = free.filter(isAskedFor);
  const named = free.find((token) => isFrom(lead(token)[0]));
  const marked =
    asked.length > 0 && free.length === 2 ? asked : free.filter((token) => token !== named && isTarget(token));
  if (sums.some(({ currency }) => currency)) {
    const own = (token: Token): boolean => sums.some(({ currency }) => currency?.values.join() === token.values.join());
    const others = marked.filter((token) => !own(token));
    const unmarked = free.filter((token) => !own(token));
    return { targets: others.length > 0 ? others : unmarked.length > 0 ? unmarked : marked };
  }
  const [first] = free;
  // "GBP to" and "GBP/" are the start of a request.
  const opens = first && isTo(tokens[tokens.indexOf(first) + 1]) && !marked.includes(first);
  if (free.length === 1 && !named && !opens && marked.length === 0) return { targets: [], loose: first };
  const source = named ?? free.find((token) => !marked.includes(token));
  return { source, targets: marked.length > 0 ? marked : free.filter((token) => token !== source) };
}

/** An unknown word right after an amount, or at the end after "to". */
function findStranger(tokens: Token[], sums: Reading["sums"]): Token | undefined {
  return tokens.find((token, at) => {
    if (isFiller(token)) return false;
    const next = tokens[at + 1];
    const afterNumber =
      sums.length === 0 &&
      tokens[at - 1]?.kind === "amount" &&
      (isTo(next) || (tokens.slice(at + 1, at + 3).some(isCurrency) && !isFiller(next)) || isCurrency(next));
    const asTarget = isTo(tokens[at - 1]) && isCurrency(tokens[at - 2]) && !tokens.slice(at).some(isCurrency);
    const asSource =
      isTo(next) && tokens.filter(isCurrency).length === 1 && isCurrency(tokens[at + 2]) && sums.length === 0;
    return afterNumber || asTarget || asSource;
  });
}

function findObstacle(tokens: Token[], sums: Reading["sums"]): Token | undefined {
  const nearMoney = (at: number): boolean =>
    tokens.slice(Math.max(0, at - 1), at + 4).some(({ kind }) => kind === "amount" || kind === "currency");
  const isSum = (token: Token | undefined): boolean => sums.some(({ amount }) => amount === token);
  return tokens.find((token, at) => {
    const [before, next] = [tokens[at - 1], tokens[at + 1]];
    // A number that leans on the amount: "100-200 USD", "3 x 100 USD", "5 dollars fifty", "twenty twenty USD".
    const joined =
      oneOf("- + / x to or and plus :")(token) &&
      next?.kind === "amount" &&
      (before?.kind === "amount"
        ? isSum(before) || isSum(next)
        : !isSum(next) && isSum(tokens[at - 2]) && token.text !== "to" && isFiller(tokens[at + 2]));
    const crowded =
      token.kind === "amount" &&
      !isSum(token) &&
      !isLabel(before) &&
      !touches(before, token) &&
      (isSum(next) || isSum(before));
    const unreadable = isSum(token) && (token.values.length === 0 || (isLabel(before) && token.raw.includes(" ")));
    return joined || crowded || unreadable || ((isArithmetic(token) || isNegation(token)) && nearMoney(at));
  });
}
