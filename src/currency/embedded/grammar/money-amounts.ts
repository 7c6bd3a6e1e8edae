import { Exact } from "../../rates/money.ts";
import { isAmount, isCurrency, isMoney, oneOf, type Token, touches } from "./tokens.ts";
import { isFiller, isLabel, isTo } from "./words.ts";

/** Finds the numbers that are money, with their signs, their cents and their currencies. */

export interface MoneyAmount {
  amount: Token;
  currency?: Token;
}

export const isCents = oneOf("cent cents pence penny pennies p paise centimes");
const isDash = oneOf("-");

/** "5 dollars and 50 cents", and "50 euro cents". */
function addCents(tokens: Token[], amount: Token): void {
  const at = tokens.indexOf(amount);
  if (!isCurrency(tokens[at + 1])) return;
  if (isCents(tokens[at + 2])) {
    amount.values = amount.values.map((value) => new Exact(value).div(100).toFixed());
    tokens.splice(at + 2, 1);
    return;
  }
  const centsAt = at + (tokens[at + 2]?.text === "and" ? 3 : 2);
  const cents = tokens[centsAt]?.values[0];
  if (!cents || !isAmount(tokens[centsAt]) || !isCents(tokens[centsAt + 1])) return;
  amount.values = amount.values.map((value) => new Exact(cents).div(100).plus(value).toFixed());
  tokens.splice(at + 2, centsAt - at);
}

/** The marks or the word that may make an amount negative, and whether they surely do. */
function findSign(tokens: Token[], amount: Token): { marks: (Token | undefined)[]; sure: boolean } | undefined {
  const at = tokens.indexOf(amount);
  const first = isCurrency(tokens[at - 1]) ? at - 1 : at;
  const last = isCurrency(tokens[at + 1]) ? at + 1 : at;
  const [earlier, before] = [tokens[first - 2], tokens[first - 1]];
  const dashEnds = (index: number): boolean =>
    isDash(tokens[index + 1]) &&
    touches(tokens[index], tokens[index + 1]) &&
    !touches(tokens[index + 1], tokens[index + 2]);

  if (isDash(before) && touches(before, tokens[first]) && !isAmount(earlier)) {
    const mayBeHyphen = earlier?.kind === "word" && touches(earlier, before);
    return { marks: [before], sure: !mayBeHyphen };
  }
  if (oneOf("minus negative")(before) && !isMoney(earlier)) return { marks: [before], sure: true };
  // SAP writes the sign last.
  if (dashEnds(at)) return { marks: [tokens[at + 1]], sure: true };
  if (dashEnds(last)) return { marks: [tokens[last + 1]], sure: false };
  // An accountant's brackets, or anyone else's.
  const closing = [tokens[at + 1], tokens[last + 1]].find(oneOf(")"));
  return before?.text === "(" && closing ? { marks: [before, closing], sure: false } : undefined;
}

function addSign(tokens: Token[], amount: Token): void {
  const sign = findSign(tokens, amount);
  if (!sign) return;
  const negated = amount.values.map((value) => new Exact(value).negated().toFixed());
  amount.values = sign.sure ? negated : [...negated, ...amount.values];
  for (const mark of sign.marks) if (mark) tokens.splice(tokens.indexOf(mark), 1);
}

/** "A380" and "invoice 4711", but not "invoice 300 USD". */
export function isIdentifier(tokens: Token[], at: number): boolean {
  const before = tokens[at - 1];
  const label = oneOf(". : -")(before) ? tokens[at - 2] : before;
  const ownsCurrency = isCurrency(tokens[at + 1]) && !isAmount(tokens[at + 2]);
  const isRefusal = at === 1 && label?.text === "no";
  // "Invoice 2025-117" has one number in two parts.
  const isJoined = oneOf("- /")(before) && touches(tokens[at - 2], before) && touches(before, tokens[at]);
  const isLabelled = isLabel(label) || (isJoined && isAmount(tokens[at - 2]) && isIdentifier(tokens, at - 2));
  return (before?.kind === "word" && touches(before, tokens[at])) || (isLabelled && !ownsCurrency && !isRefusal);
}

function currencyOf(tokens: Token[], at: number): Token | undefined {
  // In "USD to EUR 300" and "USD EUR 300", the currency before the number is not the number's.
  const isPair = isTo(tokens[at - 2])
    ? isCurrency(tokens[at - 3])
    : isCurrency(tokens[at - 2]) && !isTo(tokens[at - 3]);
  const endsPair = isPair && !touches(tokens[at - 1], tokens[at]);
  const before = isCurrency(tokens[at - 1]) && !endsPair ? tokens[at - 1] : undefined;
  const next = tokens[at + (oneOf("- of")(tokens[at + 1]) ? 2 : 1)];
  const after = isCurrency(next) ? next : undefined;
  if (!before || !after) return before ?? after;
  // "$300 CAD" is one currency named twice, and "€300 USD" has a symbol and a target.
  const both = before.values.filter((code) => after.values.includes(code));
  if (both.length === 0) return /\p{Sc}/u.test(before.text) ? before : after;
  before.kind = "mark";
  after.values = both;
  return after;
}

/** An amount is money if it stands by a currency. Failing any such, one that counts nothing else is. */
export function findMoneyAmounts(tokens: Token[]): MoneyAmount[] {
  for (const amount of tokens.filter(isAmount)) {
    if (!tokens.includes(amount)) continue;
    addCents(tokens, amount);
    addSign(tokens, amount);
  }
  const numbers = tokens.flatMap((amount, at): MoneyAmount[] =>
    isAmount(amount) && !isIdentifier(tokens, at) ? [{ amount, currency: currencyOf(tokens, at) }] : [],
  );
  const money = numbers.filter(({ currency }) => currency);
  const countsNothing = ({ amount }: MoneyAmount): boolean =>
    amount.text !== "one" && isFiller(tokens[tokens.indexOf(amount) + 1]);
  return money.length > 0 ? money : numbers.filter(countsNothing);
}
