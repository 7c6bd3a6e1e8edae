import type { Outcome } from "../../index.ts";
import type { ConversionRequest } from "../convert.ts";
import { type Ambiguity, firstAmbiguity } from "./ambiguities.ts";
import { readChoice } from "./choices.ts";
import { applyMessage, changesNothing, type DialogueState, EMPTY_STATE } from "./dialogue-state.ts";
import { type ParsedMessage, parseMessage } from "./parse-message.ts";
import { clean, isAmount, isCurrency, oneOf } from "./tokens.ts";
import { isFiller, isFollowUpWord, isTo } from "./words.ts";

/** What to do about a message, and the dialogue state to remember. */
export type Action = { frame: DialogueState } & (
  | { convert: ConversionRequest }
  | { list: true }
  | { outcome: Outcome }
);

/** A longer message is no request for a conversion, and reading it would be slow. */
const MAX_LENGTH = 1000;

const EXAMPLE = 'For example: "Convert 300 USD to EUR".';
const RESTATE = `Please say it with one amount and its currencies. ${EXAMPLE}`;

const ASKS_FOR_LIST =
  /\b(which|what|list|show|supported|available|all)\b.*\bcurrencies\b|^(list|currencies)\W*$|\bcurrencies\b.*\b(support|know|available)/;
const SUPPORT = /^do you (support|handle|cover)\b/;
const DROP = /^(ok\W*|no\W*)?(never ?mind|cancel|forget (it|that)|stop|nothing)\b/;
const THANKS = /^(ok\W*|great\W*|perfect\W*)?(thanks|thank you|thx|cheers|bye|goodbye)\b/;
const HELP = /^(hi|hello|hey|help|good (morning|afternoon|evening))\W*$|^\W*$|what can you do|who are you/;
const ABOUT_MONEY = /\b(convert|conversion|exchange|rates?|currency|money)\b/;
const ADVICE = /\b(forecast|predict\w*|should i|invest\w*|trend|going to|rise|fall|go up|go down|why|history)\b/;

/** With these, a lone currency may correct either side. */
const isCorrection = oneOf("mean meant sorry oops was were");

const say = (frame: DialogueState, status: Outcome["status"], message: string): Action => ({
  frame: { ...frame, asking: status === "input_required" },
  outcome: { status, message },
});

const ask = (frame: DialogueState, question: string): Action => say(frame, "input_required", question);

export function nextAction(before: DialogueState, message: string, today: string): Action {
  if (message.length > MAX_LENGTH)
    return ask(before, `That is more than I can read. Please ask in one sentence. ${EXAMPLE}`);
  const reading = parseMessage(message, today);
  const text = clean(message).toLowerCase();
  return (
    settle(before, reading) ??
    smallTalk(before, reading, text) ??
    notARequest(before, reading, text) ??
    object(before, reading) ??
    askAboutStranger(before, reading) ??
    proceed(applyMessage(before, reading))
  );
}

/** Whether a bare number may be a day or a place among the choices, and so must not become the amount. */
function mayBeAChoice({ kind, slot }: Ambiguity, { tokens }: ParsedMessage): boolean {
  const number = tokens.length === 1 ? Number(tokens[0]?.raw) : Number.NaN;
  return number <= (kind === "date" ? Infinity : slot.values.length);
}

/** The move after a message that answers the open question. */
function settle(before: DialogueState, reading: ParsedMessage): Action | undefined {
  const frame = structuredClone(before);
  const ambiguity = frame.asking ? firstAmbiguity(frame) : undefined;
  if (!ambiguity) return undefined;
  const { slot, kind } = ambiguity;
  const choice = readChoice(ambiguity, reading.tokens);
  if (choice) {
    const showsDecimalMark = kind === "amount" && !slot.values[0]?.startsWith("-");
    if (showsDecimalMark) frame.decimalMark = choice === slot.values[0] ? "." : ",";
    slot.values = [choice];
    return proceed(frame);
  }
  // A currency that was not among the choices still answers the question.
  const [other, ...more] = reading.loose;
  const namesOneCurrency = other && [more, reading.sums, reading.dates].flat().length === 0 && !reading.unsupported;
  if (kind === "currency" && namesOneCurrency) {
    Object.assign(slot, { said: other.raw, values: other.values });
    return proceed(frame);
  }
  return mayBeAChoice(ambiguity, reading) ? proceed(frame) : undefined;
}

function smallTalk(frame: DialogueState, reading: ParsedMessage, text: string): Action | undefined {
  const currencies = reading.tokens.filter(isCurrency).length;
  const asksForList = (ASKS_FOR_LIST.test(text) && currencies <= 1) || (SUPPORT.test(text) && currencies === 1);
  if (asksForList && reading.sums.length === 0) return { frame, list: true };
  if (currencies === 0 && DROP.test(text)) return say(EMPTY_STATE, "completed", "All right, I have dropped that.");
  const onlyThanks = THANKS.test(text) && (changesNothing(reading) || /^thanks a million\W*$/.test(text));
  if (onlyThanks) return say(frame, "completed", "You are welcome.");
  if (!HELP.test(text)) return undefined;
  return ask(frame, `I convert currencies at the ECB's reference rates. What shall I convert? ${EXAMPLE}`);
}

/** Whether a message asks for a conversion, or for a change to the last one. */
function isRequest(frame: DialogueState, reading: ParsedMessage): boolean {
  const { tokens, sums, source, targets, unknownCurrency, unsupported } = reading;
  const hasTarget = targets.length > 0;
  const standsAlone =
    sums.some(({ currency }) => currency) || (source && hasTarget) || (unknownCurrency && tokens.some(isCurrency));
  const hasAmountAndTarget = hasTarget && tokens.some(isAmount) && !frame.from;
  const leansOnLast =
    tokens.every((token) => isFiller(token) || token === unsupported) ||
    (hasTarget && (frame.asking || tokens.some(isFollowUpWord)));
  return !!(standsAlone || hasAmountAndTarget || (leansOnLast && !changesNothing(reading)));
}

/** The reply to a message that is no conversion and no follow-up. */
function notARequest(frame: DialogueState, reading: ParsedMessage, text: string): Action | undefined {
  const { tokens, sums, unsupported } = reading;
  const wantsAdvice = ADVICE.test(text);
  if (isRequest(frame, reading) && !(wantsAdvice && sums.length === 0)) return undefined;
  const aboutMoney = ABOUT_MONEY.test(text);
  const mayBeFollowUp = frame.from && isFollowUpWord(tokens[0]);
  const mayBeReply = frame.asking && tokens.length <= 4;
  if (wantsAdvice || !(aboutMoney || mayBeFollowUp || mayBeReply))
    return say(frame, "rejected", `Sorry, I can only help with exchange rates and currency conversions. ${EXAMPLE}`);
  const startsRequest = tokens.some(isCurrency) && !frame.from && !unsupported;
  if (startsRequest) return undefined;
  const open = frame.asking && !aboutMoney ? proceed(frame) : undefined;
  const question =
    open && "outcome" in open ? open.outcome.message : `What shall I convert, and to which currency? ${EXAMPLE}`;
  return ask(frame, `I did not understand that. ${question}`);
}

/** The question for a request that must not be taken as it was read. */
function object(before: DialogueState, reading: ParsedMessage): Action | undefined {
  const { tokens, sums, dates, loose, unsupported } = reading;
  if (unsupported) return ask(EMPTY_STATE, `I am not sure how "${unsupported.raw}" is meant here. ${RESTATE}`);
  if (sums.length > 1) {
    const choices = sums.map(({ amount, currency }) => `${amount.raw} ${currency?.raw ?? ""}`.trim()).join(" or ");
    const { to, date } = applyMessage(EMPTY_STATE, reading);
    return ask({ to, date }, `I convert one amount at a time. Which shall it be: ${choices}?`);
  }
  // In "on March 3, 2000 USD to EUR".
  const yearOrAmount = dates.find(
    (date) => /[a-z].*\d{4}$/.test(date.text) && isCurrency(tokens[tokens.indexOf(date) + 1]),
  );
  if (yearOrAmount && sums.length === 0)
    return ask(EMPTY_STATE, `Does "${yearOrAmount.raw}" end with a year or with the amount? ${RESTATE}`);
  const corrected = before.from && before.to.length > 0 && tokens.some(isCorrection) ? loose[0]?.raw : undefined;
  return corrected ? ask(before, `Do you mean "from ${corrected}" or "to ${corrected}"?`) : undefined;
}

/** Keeps the rest of a request, if it is clear which side the unknown word is on. */
function askAboutStranger(before: DialogueState, reading: ParsedMessage): Action | undefined {
  const { tokens, unknownCurrency } = reading;
  if (!unknownCurrency) return undefined;
  const at = tokens.indexOf(unknownCurrency);
  const unknown = { said: unknownCurrency.raw, values: [] };
  if (isTo(tokens[at - 1])) return proceed({ ...applyMessage(before, reading), to: [unknown] });
  if (!isTo(tokens[at + 1]))
    return ask(EMPTY_STATE, `I do not know the word "${unknownCurrency.raw}" here. ${RESTATE}`);
  const sums = tokens
    .slice(at - 1, at)
    .filter(isAmount)
    .map((amount) => ({ amount }));
  return proceed({ ...applyMessage(EMPTY_STATE, { ...reading, sums }), from: unknown });
}

/** Converts if nothing is in doubt or missing, and otherwise asks about the first thing that is. */
function proceed(frame: DialogueState): Action {
  const ambiguity = firstAmbiguity(frame);
  if (ambiguity) return ask(frame, ambiguity.question);
  const [amount, from, date] = [frame.amount, frame.from, frame.date].map((slot) => slot?.values[0]);
  const to = frame.to.flatMap(({ values }) => values);
  if (amount && !/^-?\d{1,24}(\.\d{1,18})?$/.test(amount))
    return ask(
      { ...frame, amount: undefined },
      "That amount has more digits than I can take. Which amount shall I convert?",
    );
  if (!from) return ask(frame, amount ? `Which currency is the ${amount} in?` : "Which currency shall I convert from?");
  if (to.length === 0) return ask(frame, `Which currency shall I convert ${amount ? `${amount} ` : ""}${from} to?`);
  return { frame: { ...frame, asking: false }, convert: { amount, from, to, date } };
}
