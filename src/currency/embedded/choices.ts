import { partsOf } from "../text/days.ts";
import { lexicon } from "../text/lexicon.ts";
import type { Ambiguity } from "./ambiguities.ts";
import { lacksYear } from "./grammar/dates.ts";
import { MONTH, type Token } from "./grammar/tokens.ts";
import { isNegation } from "./grammar/words.ts";

/** Understands the reply to a question that offered choices. */

/** Words that describe a choice, and so are no value of their own: "the bigger one", "thousand", "in March". */
const DESCRIBES = new RegExp(`^(one|thousand|million|${MONTH})$`);
const ORDINALS = ["first|1st|former", "second|2nd", "third|3rd", "fourth|4th", "fifth|5th"];

/** The choices that a reply points at by their place in the question. */
export function byPlace(values: string[], text: string, areNumbers = false): string[] {
  const says = (words: string): boolean =>
    new RegExp(`(^|\\bthe )(${words})( one| option| choice)?( ,)?( please)?\\W*$`).test(text);
  const saysNumber = (index: number): boolean => !areNumbers && says(`(option )?${index + 1}`);
  if (says("last|latter")) return values.slice(-1);
  return values.filter((_, index) => saysNumber(index) || ORDINALS.slice(index, index + 1).some(says));
}

/** The choices that a reply names outright. */
function byName({ kind, slot: { values } }: Ambiguity, tokens: Token[]): string[] {
  // The choices of an amount are written with a decimal point, so a reply that copies one means it.
  const copied = values.filter((value) => tokens.some(({ raw }) => raw === value));
  const names = (token: Token, value: string): boolean =>
    token.values.some((said) => (lacksYear(token) ? said.slice(4) === value.slice(4) : said === value));
  return copied.length > 0
    ? copied
    : values.filter((value) => tokens.some((token) => token.kind === kind && names(token, value)));
}

function byCountry(codes: string[], _text: string, tokens: Token[]): string[] {
  const phrases = tokens
    .flatMap(({ text }, at) => [text, `${text} ${tokens[at + 1]?.text}`])
    .filter((phrase) => phrase.length > 2 || tokens.length === 1);
  return codes.filter((code) => phrases.some((phrase) => lexicon().countries.get(phrase)?.includes(code)));
}

function byMonth(days: string[], text: string): string[] {
  const month = new RegExp(`\\b${MONTH}\\b`).exec(text)?.[0];
  const monthOf = (day: string): string => new Date(day).toLocaleDateString("en", { month: "long", timeZone: "UTC" });
  return days.filter((day) => month && monthOf(day).toLowerCase().startsWith(month));
}

function bySize(amounts: string[], text: string): string[] {
  const ascending = amounts.toSorted((a, b) => Number(a) - Number(b));
  const thousands = amounts.filter((amount) => Math.abs(Number(amount)) >= 1e3 && Math.abs(Number(amount)) < 1e6);
  if (/\bthousand/.test(text) && thousands.length === 1) return thousands;
  if (/\b(decimal|smaller)/.test(text)) return ascending.slice(0, 1);
  if (/\b(thousands?|millions?|larger|bigger)\b/.test(text)) return ascending.slice(-1);
  if (/\b(negative|minus)\b/.test(text)) return amounts.filter((amount) => amount.startsWith("-"));
  return /\bpositive\b/.test(text) ? amounts.filter((amount) => !amount.startsWith("-")) : [];
}

const BY_DESCRIPTION: Record<Ambiguity["kind"], typeof byCountry> = {
  currency: byCountry,
  date: byMonth,
  amount: bySize,
};

/** The choice that a reply makes among those of an open question, if it makes just one. */
export function readChoice(ambiguity: Ambiguity, tokens: Token[]): string | undefined {
  if (tokens.some(isNegation)) return undefined;
  const text = tokens
    .map(({ raw }) => raw.toLowerCase())
    .join(" ")
    .replace(/(\d) (st|nd|rd|th)\b/g, "$1$2");
  const said = tokens.filter(({ values, text }) => values.length > 0 && !DESCRIBES.test(text));
  const saysMore = said.length > 1 || said.some(({ kind }) => kind !== ambiguity.kind);
  const described = said.length > 0 ? [] : BY_DESCRIPTION[ambiguity.kind](ambiguity.slot.values, text, tokens);
  // Of "03/04/2025".
  const [lead, order] = [Number.parseInt(ambiguity.slot.said, 10), /\b(day|month) first\b/.exec(text)?.[1]];
  if (order) return ambiguity.slot.values.find((day) => partsOf(day)[order === "day" ? 2 : 1] === lead);
  const named = saysMore ? [] : byName(ambiguity, tokens);
  return [byPlace(ambiguity.slot.values, text, ambiguity.kind === "amount"), described, named].find(
    (chosen) => chosen.length === 1,
  )?.[0];
}
