import { meanings } from "./currencies.ts";
import { nameOf } from "./lexicon.ts";
import { decimalMarkOf } from "./numerals.ts";
import type { Reading } from "./read.ts";
import { oneOf, type Token } from "./tokens.ts";
import { isCue, isFiller, isTo } from "./words.ts";

/** A part of a request as it was said, and what it can mean. It is settled when one meaning is left. */
export interface Slot {
  said: string;
  values: string[];
}

/** The conversion that a conversation is about, as far as it is known. */
export interface Frame {
  amount?: Slot;
  from?: Slot;
  to: Slot[];
  date?: Slot;
  /** The user's decimal mark, once they have shown or told it. */
  decimalMark?: "." | ",";
  /** A question is open. */
  asking?: boolean;
}

export const EMPTY: Frame = { to: [] };

const isReversal = (tokens: Token[]): boolean =>
  /\b(other (way|direction)|revers|invers|opposite|vice versa|flip|swap$|swap (them|it|that))/.test(
    tokens
      .filter(({ kind }) => kind === "word")
      .map(({ text }) => text)
      .join(" "),
  );

export const changesNothing = ({ sums, source, targets, loose, dates, tokens }: Reading): boolean =>
  sums.length + targets.length + dates.length === 0 &&
  !source &&
  !loose &&
  !isReversal(tokens) &&
  !tokens.some(isLatest);

const isLatest = oneOf("latest current currently");

const hasNoCents = (currency: string): boolean =>
  new Intl.NumberFormat("en", { style: "currency", currency }).resolvedOptions().maximumFractionDigits === 0;

/** Settles "1,234" if anything hints at its meaning. Its values are in the order: decimal point, decimal comma. */
function amountSlot(
  { amount, currency }: Reading["sums"][number],
  from: Slot | undefined,
  decimalMark: Frame["decimalMark"],
): Slot {
  const { raw: said, values } = amount;
  const [withPoint = "", withComma = ""] = values;
  if (values.length !== 2 || withPoint.startsWith("-") !== withComma.startsWith("-")) return { said, values };
  const bare = /^[\d.,]+$/.test(said);
  const inEnglish = currency && /^[$£]$/.test(currency.raw) && currency.end === amount.start && said.includes(",");
  const grouped = bare && (inEnglish || (from?.values.length === 1 && from.values.every(hasNoCents)));
  const mark = grouped ? (said.includes(",") ? "." : ",") : decimalMark;
  return { said, values: mark ? [mark === "." ? withPoint : withComma] : values };
}

/** The frame after a message: a new one for a whole request, or the old one with what a follow-up changes. */
export function applyReading(before: Frame, reading: Reading): Frame {
  const { tokens, sums, targets, loose, dates } = reading;
  const [sum] = sums;
  const source = sum?.currency ?? reading.source;
  const plain = tokens.every(isFiller);
  const whole = source && (targets.length > 0 || !plain || oneOf("convert exchange")(tokens[0]) || isTo(tokens.at(-1)));
  const followsUp = !whole || (tokens.some(isCue) && plain && !(sum && targets.length > 0) && !isTo(tokens.at(-1)));
  const frame: Frame = followsUp ? { ...before } : { ...EMPTY, decimalMark: before.decimalMark };
  const inPlay = followsUp
    ? [before.from, ...before.to].flatMap((slot) => (slot?.values.length === 1 ? slot.values : []))
    : [];
  const slot = (token: Token): Slot => ({ said: token.raw, values: meanings(tokens, token, inPlay) });

  if (isReversal(tokens) && !source && frame.from && frame.to.length > 0) {
    [frame.from, frame.to] = [
      { said: "the other way", values: frame.to.flatMap(({ values }) => values) },
      [frame.from],
    ];
  }
  if (source) frame.from = slot(source);
  if (targets.length > 0) frame.to = targets.map(slot);
  if (loose && frame.from?.values.length !== undefined && frame.from.values.length > 0) frame.to = [slot(loose)];
  else if (loose) frame.from = slot(loose);
  if (sum) {
    frame.decimalMark =
      tokens.map((token) => (token.kind === "amount" ? decimalMarkOf(token.raw) : undefined)).find(Boolean) ??
      frame.decimalMark;
    frame.amount = amountSlot(sum, frame.from, frame.decimalMark);
  }
  if (tokens.some(isLatest)) frame.date = undefined;
  const [date] = dates;
  if (date)
    frame.date = {
      said: date.raw,
      values: dates.every(({ values }) => values.length > 0) ? [...new Set(dates.flatMap(({ values }) => values))] : [],
    };
  return frame;
}

/** A slot that is not settled, with the question that settles it. */
export interface Doubt {
  slot: Slot;
  kind: "amount" | "currency" | "date";
  question: string;
}

const either = (choices: string[]): string => new Intl.ListFormat("en", { type: "disjunction" }).format(choices);

const longDate = (day: string): string =>
  new Date(day).toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });

const LABELS: Record<Doubt["kind"], (value: string) => string> = {
  amount: (value) => value,
  currency: (code) => `${code} (${nameOf(code)})`,
  date: (day) => `${longDate(day)} (${day})`,
};

export function firstDoubt({ amount, from, to, date }: Frame): Doubt | undefined {
  const slots: [Slot | undefined, Doubt["kind"]][] = [
    [amount, "amount"],
    ...[from, ...to].map((slot): [Slot | undefined, "currency"] => [slot, "currency"]),
    [date, "date"],
  ];
  const [slot, kind] = slots.find(([slot]) => slot && slot.values.length !== 1) ?? [];
  if (!slot || !kind) return undefined;
  const unknown =
    kind === "date"
      ? `I cannot tell one day from "${slot.said}". Which day do you mean? For example 2025-03-31.`
      : `"${slot.said}" is no currency that the ECB quotes. Which currency do you mean?`;
  return {
    slot,
    kind,
    question:
      slot.values.length > 0 ? `By "${slot.said}", do you mean ${either(slot.values.map(LABELS[kind]))}?` : unknown,
  };
}
