import type { Outcome } from "../../index.ts";
import type { ConversionRequest } from "../convert.ts";
import { readChoice } from "./choices.ts";
import { applyReading, changesNothing, EMPTY, type Frame, firstDoubt } from "./frame.ts";
import { type Reading, read } from "./read.ts";
import { clean } from "./tokens.ts";
import { isCue, isFiller, isTo } from "./words.ts";

/** What to do about a message, and the frame to remember. */
export type Move = { frame: Frame } & ({ convert: ConversionRequest } | { list: true } | { outcome: Outcome });

/** A longer message is no request for a conversion, and reading it would be slow. */
const MAX_LENGTH = 1000;

const EXAMPLE = 'For example: "Convert 300 USD to EUR".';

const LIST =
  /\b(which|what|list|show|supported|available|all)\b.*\bcurrencies\b|^(list|currencies)\W*$|\bcurrencies\b.*\b(support|know|available)/;
const DROP = /^(ok\W*|no\W*)?(never ?mind|cancel|forget (it|that)|stop|nothing)\b/;
const THANKS = /^(ok\W*|great\W*|perfect\W*)?(thanks|thank you|thx|cheers|bye|goodbye)\b/;
const HELP = /^(hi|hello|hey|help|good (morning|afternoon|evening))\W*$|^\W*$|what can you do|who are you/;
const ABOUT_MONEY = /\b(convert|conversion|exchange|rates?|currency|money)\b/;
const ADVICE = /\b(forecast|predict\w*|should i|invest\w*|trend|going to|rise|fall|go up|go down|why|history)\b/;

const say = (frame: Frame, status: Outcome["status"], message: string): Move => ({
  frame: { ...frame, asking: status === "input_required" },
  outcome: { status, message },
});

const ask = (frame: Frame, question: string): Move => say(frame, "input_required", question);

export function nextMove(before: Frame, message: string, today: string): Move {
  if (message.length > MAX_LENGTH)
    return ask(before, `That is more than I can read. Please ask in one sentence. ${EXAMPLE}`);
  const reading = read(message, today);
  const frame = structuredClone(before);
  const doubt = before.asking ? firstDoubt(frame) : undefined;
  const choice = doubt && readChoice(doubt, reading);
  if (doubt && choice) {
    const { slot, kind } = doubt;
    if (kind === "amount" && !slot.values[0]?.startsWith("-"))
      frame.decimalMark = choice === slot.values[0] ? "." : ",";
    slot.values = [choice];
    return proceed(frame);
  }
  // A currency that was not among the choices still answers the question.
  if (doubt?.kind === "currency" && reading.loose && reading.sums.length === 0 && !reading.obstacle) {
    doubt.slot.values = reading.loose.values;
    return proceed(frame);
  }
  return (
    aside(before, reading, clean(message).toLowerCase()) ??
    object(before, reading) ??
    proceed(applyReading(before, reading))
  );
}

/** The reply to a message that is no conversion and no follow-up. */
function aside(frame: Frame, reading: Reading, text: string): Move | undefined {
  const { tokens, sums, source, targets, stranger } = reading;
  const currencies = tokens.filter(({ kind }) => kind === "currency").length;
  if (currencies === 0 && sums.length === 0 && LIST.test(text)) return { frame, list: true };
  if (currencies === 0 && DROP.test(text)) return say(EMPTY, "completed", "All right, I have dropped that.");
  if (changesNothing(reading) && THANKS.test(text)) return say(frame, "completed", "You are welcome.");
  if (HELP.test(text))
    return ask(frame, `I convert currencies at the ECB's reference rates. What shall I convert? ${EXAMPLE}`);

  const request =
    sums.some(({ currency }) => currency) || (source && targets.length > 0) || (stranger && currencies > 0);
  const leans = tokens.every(isFiller) || (targets.length > 0 && (frame.asking || tokens.some(isCue)));
  if (!(ADVICE.test(text) && sums.length === 0) && (request || (!changesNothing(reading) && leans))) return undefined;
  const onTopic =
    !ADVICE.test(text) &&
    (ABOUT_MONEY.test(text) || (frame.from && isCue(tokens[0])) || (frame.asking && tokens.length <= 4));
  if (!onTopic)
    return say(frame, "rejected", `Sorry, I can only help with exchange rates and currency conversions. ${EXAMPLE}`);
  if (currencies > 0 && !frame.from && !reading.obstacle) return undefined;
  const open = frame.asking && !ABOUT_MONEY.test(text) ? proceed(frame) : undefined;
  return ask(
    frame,
    `I did not understand that. ${open && "outcome" in open ? open.outcome.message : `What shall I convert, and to which currency? ${EXAMPLE}`}`,
  );
}

/** The question for a request that must not be taken as it was read. */
function object(before: Frame, reading: Reading): Move | undefined {
  const { tokens, sums, dates, stranger, obstacle } = reading;
  const restate = `Please say it with one amount and its currencies. ${EXAMPLE}`;
  if (obstacle) return ask(EMPTY, `I am not sure how "${obstacle.raw}" is meant here. ${restate}`);
  if (sums.length > 1) {
    const choices = sums.map(({ amount, currency }) => `${amount.raw} ${currency?.raw ?? ""}`.trim()).join(" or ");
    const { to, date } = applyReading(EMPTY, reading);
    return ask({ to, date }, `I convert one amount at a time. Which shall it be: ${choices}?`);
  }
  // In "on March 3, 2000 USD to EUR".
  const yearOrAmount =
    sums.length === 0 &&
    dates.find((date) => /[a-z].*\d{4}$/.test(date.text) && tokens[tokens.indexOf(date) + 1]?.kind === "currency");
  if (yearOrAmount) return ask(EMPTY, `Does "${yearOrAmount.raw}" end with a year or with the amount? ${restate}`);
  if (!stranger) return undefined;
  const at = tokens.indexOf(stranger);
  const unknown = { said: stranger.raw, values: [] };
  if (isTo(tokens[at - 1])) return proceed({ ...applyReading(before, reading), to: [unknown] });
  if (!isTo(tokens[at + 1])) return ask(EMPTY, `I do not know the word "${stranger.raw}" here. ${restate}`);
  const number = tokens[at - 1]?.kind === "amount" ? tokens[at - 1] : undefined;
  return proceed({ ...applyReading(EMPTY, { ...reading, sums: number ? [{ amount: number }] : [] }), from: unknown });
}

/** Converts if nothing is in doubt or missing, and otherwise asks about the first thing that is. */
function proceed(frame: Frame): Move {
  const doubt = firstDoubt(frame);
  if (doubt) return ask(frame, doubt.question);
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
