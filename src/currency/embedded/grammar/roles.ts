import type { MoneyAmount } from "./money-amounts.ts";
import { isCurrency, oneOf, type Token } from "./tokens.ts";
import { isAnd, isArticle, isFrom, isTo } from "./words.ts";

/** The side of the conversion that each currency without an amount is on. */
export interface Roles {
  source?: Token;
  targets: Token[];
  /** Currencies with nothing to say which side they are on. */
  loose: Token[];
}

/** The tokens before one, nearest first and without articles. */
const lead = (tokens: Token[], token: Token): Token[] =>
  tokens
    .slice(0, tokens.indexOf(token))
    .filter((other) => !isArticle(other))
    .reverse();

/** "How many yen", "yen per dollar" and "the yen price of". */
function isAskedFor(tokens: Token[], token: Token): boolean {
  const [before, earlier] = lead(tokens, token);
  const [next, afterNext] = tokens.slice(tokens.indexOf(token) + 1);
  const howMany = earlier?.text === "how" && oneOf("many much")(before);
  const priceOf = oneOf("price value cost equivalent")(next) && afterNext?.text === "of";
  return howMany || priceOf || next?.text === "per";
}

/** "From pounds", "for my pounds" and "buy yen with pounds". */
function isGiven(tokens: Token[], token: Token): boolean {
  const [before, earlier] = lead(tokens, token);
  const forMy = earlier?.text === "for" && before?.text === "my";
  const paidWith = before?.text === "with" && tokens.some(oneOf("buy get"));
  return isFrom(before) || forMy || paidWith;
}

export function findRoles(tokens: Token[], sums: MoneyAmount[]): Roles {
  const owned = sums.flatMap(({ currency }) => currency ?? []);
  const free = tokens.filter((token) => isCurrency(token) && !owned.includes(token));
  const isTarget = (token: Token): boolean => {
    const before = lead(tokens, token);
    const listedAfter = free.find((other) => other === before.find((word) => !isAnd(word)));
    return isTo(before[0]) || isAskedFor(tokens, token) || (!!listedAfter && isTarget(listedAfter));
  };
  const given = free.find((token) => isGiven(tokens, token));
  const asked = free.filter((token) => isAskedFor(tokens, token));
  // The "to" of "how many yen to the euro" marks no target.
  const marked =
    asked.length > 0 && free.length === 2 ? asked : free.filter((token) => token !== given && isTarget(token));

  if (owned.length > 0) {
    const isNew = (token: Token): boolean => owned.every(({ values }) => values.join() !== token.values.join());
    const others = free.filter(isNew);
    return {
      targets: marked.length > 0 && (marked.some(isNew) || owned.length > 1 || others.length === 0) ? marked : others,
      loose: [],
    };
  }
  // "GBP to" and "GBP/" are the start of a request.
  const opensPair = free.some((token) => isTo(tokens[tokens.indexOf(token) + 1]));
  const isList =
    free.slice(1).every((token) => isAnd(lead(tokens, token)[0])) &&
    !tokens.some(oneOf(free.length === 2 ? "between rate" : "between"));
  if (isList && !opensPair && !given && marked.length === 0) return { targets: [], loose: free };
  const source = given ?? free.find((token) => !marked.includes(token));
  return { source, targets: marked.length > 0 ? marked : free.filter((token) => token !== source), loose: [] };
}
