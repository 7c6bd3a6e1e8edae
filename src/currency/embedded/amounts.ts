import { Decimal } from "decimal.js";
import { readNumeral } from "./numerals.ts";
import { merge, oneOf, type Token, touches } from "./tokens.ts";

/** Finds the numbers among the tokens: numerals, numbers in words, and their magnitudes. */

const Exact = Decimal.clone({ precision: 100 });

const numbered = (words: string, first: number, step: number): [string, number][] =>
  words.split(" ").map((word, index) => [word, first + index * step]);

const SMALL = new Map([
  ...numbered("zero one two three four five six seven eight nine ten eleven twelve", 0, 1),
  ...numbered("thirteen fourteen fifteen sixteen seventeen eighteen nineteen", 13, 1),
  ...numbered("twenty thirty forty fifty sixty seventy eighty ninety", 20, 10),
]);

const SCALES = new Map(
  Object.entries({
    dozen: 12,
    "hundred hundreds": 1e2,
    "k thousand thousands grand": 1e3,
    "lakh lakhs lac lacs": 1e5,
    "m mm mn mio mil mln million millions": 1e6,
    "cr crore crores": 1e7,
    "b bn bln billion billions": 1e9,
    "t tn trn trillion trillions": 1e12,
  }).flatMap(([words, scale]) => words.split(" ").map((word): [string, number] => [word, scale])),
);

/** "A thousand" is a number, where "thousands" and "a k" are not. */
const STANDS_ALONE = /^(dozen|hundred|thousand|grand|lakh|crore|\w+illion)$/;

const FRACTIONS = new Map([
  ["half", 0.5],
  ["quarter", 0.25],
]);

const isArticle = oneOf("a an of");
const isJoiner = oneOf("and -");

/** One spoken number from `at`, such as "2.5 million" or "a hundred and twenty-one". `numeral` is the value of a leading numeral. */
function readNumber(tokens: Token[], at: number, numeral?: string): { value: Decimal; length: number } | undefined {
  const word = (index: number): string => tokens[index]?.text ?? "";
  let total = new Exact(0);
  let group = numeral === undefined ? undefined : new Exact(numeral);
  let index = numeral === undefined ? at : at + 1;
  /** The next word must be less than this: after "twenty", less than ten. */
  let room = numeral === undefined ? Infinity : 0;
  let largest = Infinity;

  if (!group && FRACTIONS.has(word(index))) {
    const scaleAt = tokens.findIndex((token, later) => later > at && !isArticle(token));
    if (!SCALES.has(word(scaleAt))) return undefined;
    [group, index, room] = [new Exact(FRACTIONS.get(word(index)) ?? 0), scaleAt, 0];
  }
  while (true) {
    const skip = index > at && isJoiner(tokens[index]) ? 1 : 0;
    const digits = tokens[index + skip]?.kind === "numeral" && room >= 100 && SCALES.has(word(index + skip + 1));
    const small = digits ? Number(word(index + skip)) : SMALL.get(word(index + skip));
    const scale = SCALES.get(word(index));
    if (small !== undefined && small < room) {
      group = (group ?? new Exact(0)).plus(small);
      [index, room] = [index + skip + 1, small >= 20 && !digits ? 10 : 0];
    } else if (scale && (index > at || STANDS_ALONE.test(word(index)))) {
      if (scale < 1000) group = (group ?? new Exact(1)).times(scale);
      // "Five thousand crore" scales all that came before.
      else
        [total, group] = [
          scale < largest ? total.plus((group ?? new Exact(1)).times(scale)) : total.plus(group ?? 0).times(scale),
          undefined,
        ];
      if (scale >= 1000) largest = scale;
      [index, room] = [index + 1, scale];
    } else if (index > at && `${word(index)} ${word(index + 1)} ${word(index + 2)}` === "and a half") {
      group = group ? group.plus(room === 100 ? 50 : 0.5) : new Exact(largest / 2);
      [index, room] = [index + 3, 0];
    } else if (group && word(index) === "point" && (SMALL.get(word(index + 1)) ?? 10) < 10) {
      let decimals = "0.";
      while ((SMALL.get(word(++index)) ?? 10) < 10) decimals += SMALL.get(word(index));
      [group, room] = [group.plus(decimals), 0];
    } else {
      return index > at ? { value: total.plus(group ?? 0), length: index - at } : undefined;
    }
  }
}

export function findAmounts(tokens: Token[]): void {
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    const starts = token?.kind === "numeral" ? readNumeral(token.text) : [undefined];
    const readings = starts.flatMap((numeral) => readNumber(tokens, at, numeral) ?? []);
    if (readings.length === 0 && token?.kind !== "numeral") continue;
    merge(
      tokens,
      at,
      readings[0]?.length ?? 1,
      "amount",
      readings.map(({ value }) => value.toFixed()),
    );
  }
}

const negated = (value: string): string => new Exact(value).negated().toFixed();

/** Applies what stands around each amount and its currency: a sign, an accountant's brackets, cents. */
export function qualifyAmounts(tokens: Token[]): void {
  for (let at = 0; at < tokens.length; at++) {
    const amount = tokens[at];
    if (amount?.kind !== "amount") continue;
    addCents(tokens, at);
    const first = tokens[at - 1]?.kind === "currency" ? at - 1 : at;
    const last = tokens[at + 1]?.kind === "currency" ? at + 1 : at;
    const [before, after] = [tokens[first - 1], tokens[at + 1]];
    const leading = before?.text === "-" && touches(before, tokens[first]) && tokens[first - 2]?.kind !== "amount";
    const spoken = oneOf("minus negative")(before) && !["amount", "currency"].includes(tokens[first - 2]?.kind ?? "");
    // SAP writes the sign last.
    const trailing = after?.text === "-" && touches(amount, after) && !touches(after, tokens[at + 2]);
    if (leading || spoken || trailing) {
      amount.values = amount.values.map(negated);
      tokens.splice(trailing ? at + 1 : first - 1, 1);
      if (!trailing) at--;
    } else if (before?.text === "(" && (tokens[last + 1]?.text === ")" || after?.text === ")")) {
      amount.values = [...amount.values.map(negated), ...amount.values];
      tokens.splice(after?.text === ")" ? at + 1 : last + 1, 1);
      tokens.splice(first - 1, 1);
      at--;
    }
  }
}

const isCents = oneOf("cent cents pence penny pennies p paise centimes");

/** "5 dollars and 50 cents", and "50 euro cents". */
function addCents(tokens: Token[], at: number): void {
  const [amount, currency] = [tokens[at], tokens[at + 1]];
  if (!amount || currency?.kind !== "currency") return;
  if (isCents(tokens[at + 2])) {
    amount.values = amount.values.map((value) => new Exact(value).div(100).toFixed());
    tokens.splice(at + 2, 1);
    return;
  }
  const centsAt = at + (tokens[at + 2]?.text === "and" ? 3 : 2);
  const [cents] = tokens[centsAt]?.kind === "amount" ? (tokens[centsAt]?.values ?? []) : [];
  if (cents === undefined || !isCents(tokens[centsAt + 1])) return;
  amount.values = amount.values.map((value) => new Exact(cents).div(100).plus(value).toFixed());
  tokens.splice(at + 2, centsAt - at);
}
