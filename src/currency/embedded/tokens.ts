/** The first step in reading a request: clean text, cut into tokens that later steps give a meaning. */

export interface Token {
  kind: "word" | "numeral" | "mark" | "amount" | "currency" | "date";
  /** As it was typed, once cleaned. */
  raw: string;
  /** In lower case and without accents. */
  text: string;
  start: number;
  end: number;
  /** What an amount, a currency or a date can be. More than one is a doubt; none means that it cannot be read. */
  values: string[];
}

const monthName = new Intl.DateTimeFormat("en", { month: "long", timeZone: "UTC" });
const MONTHS = Array.from({ length: 12 }, (_, month) => monthName.format(Date.UTC(2000, month)).toLowerCase());

export const MONTH = `(?:${MONTHS.flatMap((month) => [month, month.slice(0, 3)]).join("|")}|sept)`;

export const NUMERIC_DATE = String.raw`(?:\d{4}([-/.])\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d{2}))(?![.,]?\d)`;

const TOKEN = new RegExp(
  [
    NUMERIC_DATE,
    // Digits in groups set off by spaces, unless the first is the day of a month.
    String.raw`(?<numeral>(?:(?<!\b${MONTH}\.? )\d{1,3}(?: \d{3})+(?!\d)|\d+|(?<![\p{L}\d.])\.\d+)(?:[.,'_]\d+)*(?:e[+-]?\d{1,2}(?!\d))?)`,
    String.raw`(?<word>u\.s\.?(?!\p{L})|\p{L}+(?:'\p{L}+)?)`,
    String.raw`[-=]+>|\S`,
  ].join("|"),
  "giu",
);

/** Unicode gives each script's ten digits consecutive code points, starting with zero. */
function asciiDigit(digit: string): string {
  const point = digit.codePointAt(0) ?? 0;
  let zero = point;
  while (/\p{Nd}/u.test(String.fromCodePoint(zero - 1))) zero--;
  return String((point - zero) % 10);
}

export function clean(text: string): string {
  return (
    text
      .replace(/(\d?) ?([¼½¾])/g, (_, whole, part) => `${whole || " 0"}.${{ "¼": 25, "½": 5, "¾": 75 }[part as "½"]}`)
      // Normalising would make 102 of 10², so such a character becomes one that stops the reading.
      .replace(/\p{No}/gu, "^")
      .replace(/[’‘´`ʼ٬]/g, "'")
      .normalize("NFKC")
      .replace(/\p{Cf}/gu, "")
      .replace(/\p{Nd}/gu, asciiDigit)
      .replace(/٫/g, ".")
      .replace(/،/g, ",")
      .replace(/[−‐‑‒–]/g, "-")
      .replace(/[→⇒➔➡]/g, "->")
      .replace(/\s*[\r\n]\s*/g, " ; ")
      .replace(/\s+/g, " ")
      .trim()
  );
}

export const fold = (text: string): string =>
  text
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replace(/^u\.s\.?$/, "us");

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
  tokens.splice(at, count, {
    kind,
    raw,
    text: fold(raw),
    start: parts[0]?.start ?? 0,
    end: parts.at(-1)?.end ?? 0,
    values,
  });
}

export const touches = (left: Token | undefined, right: Token | undefined): boolean =>
  !!left && left.end === right?.start;

/** A test for any of some words or marks, given with spaces between them. */
export function oneOf(words: string): (token: Token | undefined) => boolean {
  const known = new Set(words.split(/\s+/));
  return (token) => (token?.kind === "word" || token?.kind === "mark") && known.has(token.text);
}
