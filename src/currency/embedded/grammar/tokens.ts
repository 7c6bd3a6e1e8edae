import { fold } from "../../text/clean.ts";

/** The first step in reading a request: clean text, cut into tokens that later steps give a meaning. */

export interface Token {
  kind: "word" | "numeral" | "mark" | "amount" | "currency" | "date" | "measure";
  /** As it was typed, once cleaned. */
  raw: string;
  /** In lower case and without accents. */
  text: string;
  start: number;
  end: number;
  /** What it can mean. More than one value is a question; none means that it cannot be read. */
  values: string[];
}

const monthName = new Intl.DateTimeFormat("en", { month: "long", timeZone: "UTC" });
export const MONTHS = Array.from({ length: 12 }, (_, month) => monthName.format(Date.UTC(2000, month)).toLowerCase());

export const MONTH = `(?:${MONTHS.flatMap((month) => [month, month.slice(0, 3)]).join("|")}|sept)`;

export const NUMERIC_DATE = String.raw`(?:\d{4}([-/.])\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d{2}))(?![.,]?\d)`;

const TOKEN = new RegExp(
  [
    NUMERIC_DATE,
    // Digits in groups set off by spaces, unless the first is the day of a month.
    String.raw`(?<numeral>(?:(?<!\b${MONTH}\.? )\d{1,3}(?: \d{3})+(?!\d)|\d+|(?<![\p{L}\d.])\.\d+)(?:[.,'_]\d+)*(?:e[+-]?\d{1,2}(?!\d))?)`,
    String.raw`(?<word>u\.s\.?(?!\p{L})|(?:rs|rp|s?fr|kr)\.(?= ?\d)|\p{L}+(?:'\p{L}+)?)`,
    String.raw`[-=]+>|\S`,
  ].join("|"),
  "giu",
);

export function tokenize(text: string): Token[] {
  return [...text.matchAll(TOKEN)].map(({ 0: raw, index, groups }) => ({
    kind: groups?.numeral ? "numeral" : groups?.word ? "word" : "mark",
    raw,
    text: fold(raw),
    start: index,
    end: index + raw.length,
    values: [],
  }));
}

/** Puts one token with a meaning in the place of `count` tokens. */
export function merge(tokens: Token[], at: number, count: number, kind: Token["kind"], values: string[]): void {
  const parts = tokens.slice(at, at + count);
  const raw = parts
    .map((part, index) => (index > 0 && !touches(parts[index - 1], part) ? " " : "") + part.raw)
    .join("");
  const [start, end] = [parts[0]?.start ?? 0, parts.at(-1)?.end ?? 0];
  tokens.splice(at, count, { kind, raw, text: fold(raw), start, end, values });
}

export const touches = (left: Token | undefined, right: Token | undefined): boolean =>
  !!left && left.end === right?.start;

export type TokenTest = (token: Token | undefined) => boolean;

export const isAmount: TokenTest = (token) => token?.kind === "amount";
export const isCurrency: TokenTest = (token) => token?.kind === "currency";
export const isDate: TokenTest = (token) => token?.kind === "date";
export const isMoney: TokenTest = (token) => isAmount(token) || isCurrency(token);

/** A test for any of some words or marks, given with spaces between them. */
export function oneOf(words: string): TokenTest {
  const known = new Set(words.split(/\s+/));
  return (token) => (token?.kind === "word" || token?.kind === "mark") && known.has(token.text);
}

/** A test for a token whose whole text fits a pattern. */
export function matching(pattern: string): TokenTest {
  const whole = new RegExp(`^(?:${pattern})$`, "u");
  return (token) => whole.test(token?.text ?? "");
}

/** A test for a word that is one letter off any of some words. Short words are too much alike to tell. */
export function misspelling(words: string[]): TokenTest {
  const slips = (word: string): string[] =>
    [...word.slice(1)].map((_, at) => `${word.slice(0, at + 1)}.{0,2}${word.slice(at + 2)}`);
  const isNear = matching(
    words
      .filter((word) => word.length > 4)
      .flatMap(slips)
      .join("|"),
  );
  return (token) => token?.kind === "word" && isNear(token);
}

export const isMonth = matching(MONTH);
export const isYear = matching(String.raw`(19|20)\d\d`);

/** A date token's value is a day, or a period as "first/last". */
export const isPeriod = (value: string): boolean => value.includes("/");
