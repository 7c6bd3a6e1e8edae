import type { Doubt } from "./frame.ts";
import { lexicon } from "./lexicon.ts";
import type { Reading } from "./read.ts";
import { MONTH } from "./tokens.ts";
import { isNegation } from "./words.ts";

const ORDINALS = ["first|1st|former", "second|2nd", "third|3rd", "fourth|4th", "fifth|5th"].map(
  (words) => new RegExp(`\\b(${words})\\b`),
);

/** The choice that a reply makes among those of an open question, if it makes just one. */
export function readChoice({ slot: { values }, kind }: Doubt, { tokens, sums, targets }: Reading): string | undefined {
  // A whole request changes the subject.
  if (tokens.some(isNegation) || (sums.length > 0 && targets.length > 0)) return undefined;
  const text = tokens
    .map(({ raw }) => raw.toLowerCase())
    .join(" ")
    .replace(/(\d) (st|nd|rd|th)\b/g, "$1$2");
  const only = (test: (value: string, index: number) => boolean): string | undefined => {
    const chosen = values.filter(test);
    return chosen.length === 1 ? chosen[0] : undefined;
  };
  const named = tokens.flatMap((token) => (token.kind === kind ? token.values : []));
  // The choices of an amount are written with a decimal point, so a reply that copies one means it.
  const copied = only((value) => tokens.some(({ raw }) => raw === value));
  if (copied || named.length > 0) {
    const direct = copied ?? only((value) => named.includes(value));
    if (direct || !/^(the )?\w+ one\W*$/.test(text)) return direct;
  }
  if (kind === "currency") {
    const phrases = tokens
      .flatMap(({ text }, at) => [text, `${text} ${tokens[at + 1]?.text}`])
      .filter((phrase) => phrase.length > 2 || tokens.length === 1);
    const hinted = only((code) => phrases.some((phrase) => lexicon().qualifiers.get(phrase)?.includes(code)));
    if (hinted) return hinted;
  }
  const month = kind === "date" ? new RegExp(`\\b${MONTH}\\b`).exec(text)?.[0] : undefined;
  if (month)
    return only((day) =>
      new Date(day).toLocaleDateString("en", { month: "long", timeZone: "UTC" }).toLowerCase().startsWith(month),
    );
  if (kind === "amount") {
    if (/\b(decimal|smaller)/.test(text)) return only((value) => Number(value) === Math.min(...values.map(Number)));
    if (/\b(thousands?|larger|bigger)\b/.test(text))
      return only((value) => Number(value) === Math.max(...values.map(Number)));
    if (/\b(negative|minus|positive)\b/.test(text))
      return only((value) => value.startsWith("-") !== text.includes("positive"));
  }
  const position = /^(option )?([1-9])\W*$/.exec(text)?.[2];
  if (position && kind !== "amount") return values[Number(position) - 1];
  return /\b(last|latter)\b/.test(text) && tokens.length <= 4 && named.length === 0
    ? values.at(-1)
    : only((_, index) => ORDINALS[index]?.test(text) ?? false);
}
