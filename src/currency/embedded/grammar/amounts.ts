import type { Decimal } from "decimal.js";
import { Exact } from "../../rates/money.ts";
import { readNumeral } from "../../text/numerals.ts";
import { merge, misspelling, oneOf, type Token, type TokenTest } from "./tokens.ts";

/** Finds the numbers among the tokens: numerals, numbers in words, and their magnitudes. */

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

export const isScale: TokenTest = (token) => token?.kind === "word" && SCALES.has(token.text);
export const isMisspeltNumber = misspelling([...SMALL.keys(), ...SCALES.keys()]);

const isOfA = oneOf("a an of");
const isJoiner = oneOf("and -");

/** A spoken number as far as it has been read. */
interface Tally {
  /** Where the next word is. */
  at: number;
  /** The thousands, millions and so on that are complete. */
  total: Decimal;
  /** What has been said since. */
  group?: Decimal;
  /** The next word must be less than this: after "twenty", less than ten. */
  room: number;
  /** The last scale of a thousand or more. */
  scale: number;
}

/** Reads on by one kind of word, if that comes next. */
type Step = (tally: Tally, tokens: Token[]) => Tally | undefined;

const isEmpty = ({ group, scale }: Tally): boolean => !group && scale === Infinity;
const wordAt = (tokens: Token[], at: number): string => tokens[at]?.text ?? "";

/** "Half a million". */
const fraction: Step = (tally, tokens) => {
  const part = FRACTIONS.get(wordAt(tokens, tally.at));
  if (!part || !isEmpty(tally)) return undefined;
  const at = tokens.findIndex((token, later) => later > tally.at && !isOfA(token));
  return isScale(tokens[at]) ? { ...tally, at, group: new Exact(part), room: 0 } : undefined;
};

/** "Twenty", "and five", and the 500 of "2 million 500 thousand". */
const small: Step = (tally, tokens) => {
  const at = tally.at + (!isEmpty(tally) && isJoiner(tokens[tally.at]) ? 1 : 0);
  const inDigits = tokens[at]?.kind === "numeral" && !isEmpty(tally) && isScale(tokens[at + 1]);
  const value = inDigits ? Number(wordAt(tokens, at)) : SMALL.get(wordAt(tokens, at));
  if (value === undefined || !(value < tally.room)) return undefined;
  const room = value >= 20 && !inDigits ? 10 : 0;
  return { ...tally, at: at + 1, group: new Exact(value).plus(tally.group ?? 0), room };
};

const magnitude: Step = (tally, tokens) => {
  const word = wordAt(tokens, tally.at);
  const scale = SCALES.get(word);
  if (!scale || (isEmpty(tally) && !STANDS_ALONE.test(word))) return undefined;
  const next = { ...tally, at: tally.at + 1, room: scale };
  const scaled = new Exact(scale).times(tally.group ?? 1);
  if (scale < 1000) return { ...next, group: scaled };
  // "Five thousand crore" scales all that came before.
  const total = scale < tally.scale ? tally.total.plus(scaled) : tally.total.plus(tally.group ?? 0).times(scale);
  return { ...next, total, scale, group: undefined };
};

const andAHalf: Step = (tally, tokens) => {
  const { at, group, room, scale } = tally;
  const follows = ["and", "a", "half"].every((word, offset) => wordAt(tokens, at + offset) === word);
  if (!follows || isEmpty(tally)) return undefined;
  return { ...tally, at: at + 3, room: 0, group: group ? group.plus(room === 100 ? 50 : 0.5) : new Exact(scale / 2) };
};

/** "Point two five". */
const decimals: Step = (tally, tokens) => {
  if (!tally.group || wordAt(tokens, tally.at) !== "point") return undefined;
  const digitAt = (at: number): number => SMALL.get(wordAt(tokens, at)) ?? Infinity;
  let [at, digits] = [tally.at + 1, ""];
  while (digitAt(at) < 10) digits += digitAt(at++);
  return digits ? { ...tally, at, group: tally.group.plus(`0.${digits}`), room: 0 } : undefined;
};

function readOn(tally: Tally, tokens: Token[]): Tally {
  for (const step of [fraction, small, magnitude, andAHalf, decimals]) {
    const next = step(tally, tokens);
    if (next) return readOn(next, tokens);
  }
  return tally;
}

/** One number from `at`, such as "2.5 million" or "a hundred and one". `numeral` is the value of a leading numeral. */
function readNumber(tokens: Token[], at: number, numeral?: string): { value: Decimal; length: number } | undefined {
  const empty: Tally = { at, total: new Exact(0), room: Infinity, scale: Infinity };
  const end = readOn(numeral ? { ...empty, at: at + 1, group: new Exact(numeral), room: 0 } : empty, tokens);
  return isEmpty(end) ? undefined : { value: end.total.plus(end.group ?? 0), length: end.at - at };
}

export function markAmounts(tokens: Token[]): void {
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    const starts = token?.kind === "numeral" ? readNumeral(token.text) : [undefined];
    const readings = starts.flatMap((numeral) => readNumber(tokens, at, numeral) ?? []);
    if (readings.length === 0 && token?.kind !== "numeral") continue;
    // "Mil" is short for a million, and is a thousand in Spanish and Portuguese.
    const hasMil = tokens.slice(at, at + (readings[0]?.length ?? 1)).some(({ text }) => text === "mil");
    const values = readings
      .flatMap(({ value }) => (hasMil ? [value.div(1000), value] : [value]))
      .map((value) => value.toFixed());
    merge(tokens, at, readings[0]?.length ?? 1, "amount", values);
  }
}
