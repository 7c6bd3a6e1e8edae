import { minorUnits } from "../rates/money.ts";
import { isCurrent } from "../text/lexicon.ts";
import { decimalMarkOf, readNumeral } from "../text/numerals.ts";
import { meanings } from "./grammar/currencies.ts";
import { lacksYear } from "./grammar/dates.ts";
import type { MoneyAmount } from "./grammar/money-amounts.ts";
import type { ParsedMessage } from "./grammar/parse-message.ts";
import { isAmount, isPeriod, oneOf, type Token, touches } from "./grammar/tokens.ts";
import { isFiller, isFollowUpWord, isTo } from "./grammar/words.ts";

/** A part of a request as it was said, and what it can mean. It is settled when one meaning is left. */
export interface Slot {
  said: string;
  values: string[];
}

/** The conversion that a conversation is about, as far as it is known. */
export interface DialogueState {
  amount?: Slot;
  from?: Slot;
  to: Slot[];
  /** Further amounts, each with its currency. */
  plus?: { amount: Slot; from: Slot }[];
  /** A day or a period. */
  date?: Slot;
  /** What is asked of the period. */
  measures?: string[];
  /** Set while the request is about a file: what the user has chosen for it. */
  fileChoices?: string[];
  /** The user's decimal mark, once they have shown or told it. */
  decimalMark?: "." | ",";
  /** The last message, if it held several requests. The other fields are those of its last one. */
  several?: string;
  /** A question is open. */
  asking?: boolean;
}

export const EMPTY_STATE: DialogueState = { to: [] };

const REVERSAL = /\b(other (way|direction)|revers|invers|opposite|vice versa|flip|(swap|switch)($| them| it| that))/;

function isReversal(tokens: Token[]): boolean {
  const words = tokens.filter(({ kind }) => kind === "word").map(({ text }) => text);
  return REVERSAL.test(words.join(" "));
}

const namesNothing = ({ sums, source, targets, loose, dates, measures }: ParsedMessage): boolean =>
  !source && [sums, targets, loose, dates, measures].every((found) => found.length === 0);

/** Whether a message is one of some words and little else, as in "and now?". */
const saysOnly = (reading: ParsedMessage, words: string): boolean =>
  namesNothing(reading) && reading.tokens.every(isFiller) && reading.tokens.some(oneOf(words));

const wantsLatest = (reading: ParsedMessage): boolean =>
  reading.tokens.some(oneOf("latest current currently")) || saysOnly(reading, "now");

export const changesNothing = (reading: ParsedMessage): boolean =>
  namesNothing(reading) && !isReversal(reading.tokens) && !wantsLatest(reading) && !saysOnly(reading, "rate");

/** Symbols that are put before the digits where a comma groups them. */
const GROUPS_WITH_COMMA = /^[$£₹₱฿₪]$/;

/** Whether an amount's two values are those with a decimal point and with a decimal comma, and not of two signs or scales. */
export const lacksDecimalMark = ({ said, values }: Slot): boolean =>
  values.length === 2 && readNumeral(/\d[\d.,]*/.exec(said)?.[0] ?? "").length === 2;

/** Settles "1,234" if anything hints at its meaning. Its values are in the order: decimal point, decimal comma. */
function amountSlot({ amount, currency }: MoneyAmount, from: Slot | undefined, decimalMark: string | undefined): Slot {
  const { raw: said, values } = amount;
  const [withPoint = "", withComma = ""] = values;
  if (!lacksDecimalMark({ said, values })) return { said, values };
  const hasComma = said.includes(",");
  const symbolShows = hasComma && GROUPS_WITH_COMMA.test(currency?.raw ?? "") && touches(currency, amount);
  const mustBeWhole = from?.values.length === 1 && from.values.every((code) => minorUnits(code) === 0);
  const isGrouped = /^[\d.,]+$/.test(said) && (symbolShows || mustBeWhole);
  if (isGrouped) return { said, values: [hasComma ? withPoint : withComma] };
  return { said, values: decimalMark ? [decimalMark === "." ? withPoint : withComma] : values };
}

/** After a day in 2024, "5 March" may be of that year too. */
function dateSlot(dates: Token[], earlier: Slot | undefined): Slot {
  const year = /\d{4}/.exec(earlier?.values[0] ?? earlier?.said ?? "")?.[0];
  const inThatYear = (day: string): string[] => {
    const moved = `${year}${day.slice(4)}`;
    return new Date(moved).toJSON()?.startsWith(moved) ? [moved] : [];
  };
  const days = dates.flatMap((date) => [...(lacksYear(date) ? date.values.flatMap(inThatYear) : []), ...date.values]);
  // Two days are a choice, but "3 March last year" is not.
  const isMixed = dates.length > 1 && days.some(isPeriod);
  const unread = dates.filter(({ values }) => values.length === 0);
  const said = (unread.length > 0 ? unread : dates).map(({ raw }) => raw).join(" ");
  return { said, values: isMixed || unread.length > 0 ? [] : [...new Set(days)] };
}

/** Whether a message changes the last request, and is not a new one. */
function isFollowUp(before: DialogueState, { tokens, sums: [sum], source, targets }: ParsedMessage): boolean {
  if (!sum?.currency && !source) return !(sum && before.fileChoices);
  const namesAwaitedSource =
    !before.from || (before.from.values.length > 1 && before.from.values.includes(source?.values[0] ?? ""));
  if (before.asking && before.amount && !sum && namesAwaitedSource) return true;
  if (/\b(that|this|same) (rate|average|day|date|period)\b|^same\b/.test(tokens.map(({ text }) => text).join(" ")))
    return true;
  const leavesTargetOpen = isTo(tokens.at(-1));
  if (leavesTargetOpen || !tokens.every(isFiller)) return false;
  // With both sides named, it takes words such as "what about" or "the same" to keep the amount and the day.
  if (targets.length > 0) return !sum && tokens.some(oneOf("about same instead"));
  return tokens.some(isFollowUpWord) || !oneOf("convert exchange")(tokens[0]);
}

const codesOf = (slots: (Slot | undefined)[]): string[] => slots.flatMap((slot) => slot?.values ?? []);

/** The two sides of the conversion after a message. */
function sides(
  { from, to, fileChoices: isFile }: DialogueState,
  reading: ParsedMessage,
): Pick<DialogueState, "from" | "to"> {
  const { tokens, sums, targets, loose } = reading;
  const inPlay = codesOf([from, ...to].filter((slot) => slot?.values.length === 1));
  const slot = (token: Token): Slot => ({ said: token.raw, values: meanings(tokens, token, inPlay) });
  const source = sums[0]?.currency ?? reading.source;
  const next = { from: source ? slot(source) : from, to: targets.length > 0 ? targets.map(slot) : to };

  if (isReversal(tokens) && !source && from && to.length > 0) {
    next.from = { said: "the other way", values: codesOf(to) };
    if (targets.length === 0) next.to = [from];
  }
  // After "USD to EUR", "and 500 EUR?" turns the direction.
  const takesTarget = source && targets.length === 0 && codesOf([next.from]).join() === codesOf(to).join();
  if (takesTarget && from) next.to = [from];

  const unplaced = loose.map(slot);
  const lacksSource = !isFile && !codesOf([next.from]).some((code) => isCurrent(code));
  if (lacksSource && unplaced.length > 0) next.from = unplaced.shift();
  if (unplaced.length > 0) next.to = unplaced;
  return next;
}

/** The dialogue state after a message: a new one for a whole request, or the old one with what a follow-up changes. */
export function applyMessage(
  before: DialogueState,
  reading: ParsedMessage,
  follows = isFollowUp(before, reading),
): DialogueState {
  const {
    tokens,
    sums: [sum, ...more],
    dates,
    measures,
  } = reading;
  const kept: DialogueState = follows ? before : { ...EMPTY_STATE, decimalMark: before.decimalMark };
  const frame: DialogueState = { ...kept, ...sides(kept, reading), several: undefined };
  if (frame.from !== kept.from) frame.plus = undefined;
  if (sum) {
    const mark =
      tokens
        .filter(isAmount)
        .map(({ raw }) => decimalMarkOf(raw))
        .find(Boolean) ?? frame.decimalMark;
    const plus = more.map((other) => {
      const from = {
        said: other.currency?.raw ?? "",
        values: other.currency ? meanings(tokens, other.currency, []) : [],
      };
      return { amount: amountSlot(other, from, mark), from };
    });
    Object.assign(frame, {
      decimalMark: mark,
      amount: amountSlot(sum, frame.from, mark),
      plus,
      fileChoices: undefined,
    });
  }
  if (wantsLatest(reading)) frame.date = undefined;
  if (dates.length > 0) frame.date = dateSlot(dates, kept.date);
  // A measure is of a period, so a day or the latest rate ends it.
  if (frame.date !== kept.date && frame.date?.values.every(isPeriod) !== true) frame.measures = undefined;
  if (measures.length > 0) frame.measures = measures;
  return frame;
}
