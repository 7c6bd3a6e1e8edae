import { EXAMPLE, LIST_TOOL, OUT_OF_SCOPE } from "../request/reading.ts";
import { clean } from "../text/clean.ts";
import { type Action, ask, openQuestion, proceed, say } from "./actions.ts";
import { type Ambiguity, firstAmbiguity } from "./ambiguities.ts";
import { readChoice } from "./choices.ts";
import { applyMessage, changesNothing, type DialogueState, EMPTY_STATE, lacksDecimalMark } from "./dialogue-state.ts";
import { meanings } from "./grammar/currencies.ts";
import { type ParsedMessage, parseMessage } from "./grammar/parse-message.ts";
import { isAmount, isCurrency, isPeriod, oneOf, type Token } from "./grammar/tokens.ts";
import { isFiller, isFollowUpWord, isTo } from "./grammar/words.ts";

/** A longer message is no request for a conversion, and reading it would be slow. */
export const MAX_LENGTH = 1000;

const RESTATE = `Please say it with just the amounts and their currencies. ${EXAMPLE}`;

const ASKS_FOR_LIST =
  /\b(which|what|list|show|supported|available|all)\b.*\bcurrencies\b|^(list|currencies)\W*$|\bcurrencies\b.*\b(support|know|available)/;
const SUPPORT = /^do you (support|handle|cover)\b/;
const DROP = /^(ok\W*|no\W*)?(never ?mind|cancel|forget (it|that)|stop|nothing)\b/;
const THANKS = /^(ok\W*|great\W*|perfect\W*)?(thanks|thank you|thx|cheers|bye|goodbye)\b/;
const HELP = /^(hi|hello|hey|help|good (morning|afternoon|evening))\W*$|^\W*$|what can you do|who are you/;
const AGAIN =
  /^(\W|ok|please|can you|could you)*((try|do) (it |that )?)?(again|retry|repeat|once more|one more time)(\W|that|please|now)*$/;
const ABOUT_MONEY = /\b(convert|conversion|exchange|rates?|currency|money)\b/;
const ADVICE = /\b(forecast|predict\w*|should i|invest\w*|going to|why|(?<!\bdid .*)(rise|fall|go up|go down))\b/;

/** With these, a lone currency may correct either side. */
const isCorrection = oneOf("mean meant sorry oops was were");

export function nextAction(before: DialogueState, message: string, today: string): Action {
  if (message.length > MAX_LENGTH)
    return ask(before, `That is more than I can read. Please ask in one sentence. ${EXAMPLE}`);
  const [earlier] = before.date?.values.length === 1 ? before.date.values : [];
  const reading = parseMessage(message, { today, earlier, period: before.date?.values.find(isPeriod) });
  const text = clean(message).toLowerCase();
  if (AGAIN.test(text) && before.to.length > 0)
    return severalRequests(before.several ?? "", today) ?? proceed(before, today);
  const several = reading.tokens.filter(isCurrency).length > 3 && severalRequests(message, today);
  if (several) return several;
  const next =
    settle(before, reading) ??
    smallTalk(before, reading, text) ??
    notARequest(before, reading, text) ??
    askAboutLeftover(before, reading) ??
    applyMessage(before, reading);
  return "frame" in next ? next : proceed(next, today);
}

/** Cuts a message into its whole requests. A greeting or a further currency stays with the request beside it. */
function requestsIn(message: string, today: string): string[] {
  const pieces = message.split(/(\s*(?:(?:^|\n)[-*•] |[;\n&]|,? and (?:also |then )?|, |\. )\s*)/i);
  const [requests, opening]: [string[], string[]] = [[], []];
  for (const [at, clause] of pieces.entries()) {
    // Every second piece is a separator.
    if (at % 2 === 1 || !clause) continue;
    const { tokens, sums, source, targets, dates } = parseMessage(clause, { today });
    if ((source ?? sums[0]?.currency) && targets.length > 0) requests.push([...opening.splice(0), clause].join(", "));
    // An amount, or a day between two requests, may belong to either.
    else if (tokens.some(isAmount) || (dates.length > 0 && requests.length > 0 && at < pieces.length - 1)) return [];
    else if (requests.length === 0) opening.push(clause);
    else requests.push(`${requests.pop()}${pieces[at - 1]}${clause}`);
  }
  return requests;
}

/** The calls for a message whose clauses are each a whole request. A date at either end of it holds for all of them. */
function severalRequests(message: string, today: string): Action | undefined {
  const clauses = requestsIn(message, today);
  if (clauses.length < 2) return undefined;
  const alone = clauses.map((clause) => nextAction(EMPTY_STATE, clause, today));
  const dated = alone.filter(({ frame }) => frame.date);
  const saysLatest = /\b(now|latest|current(ly)?)\b/i.test(message);
  const shared =
    dated.length === 1 && !saysLatest && [alone[0], alone.at(-1)].includes(dated[0]) ? dated[0]?.frame : undefined;
  if (!alone.every((action) => "calls" in action)) return undefined;
  const actions = shared
    ? alone.map(({ frame }) => proceed({ ...frame, date: shared.date, measures: shared.measures }, today))
    : alone;
  return {
    frame: { ...EMPTY_STATE, ...actions.at(-1)?.frame, several: message },
    calls: actions.flatMap((action) => ("calls" in action ? action.calls : [])),
  };
}

/** Whether a bare number may be a day or a place among the choices, and so must not become the amount. */
function mayBeAChoice({ kind, slot }: Ambiguity, { tokens }: ParsedMessage): boolean {
  const number = tokens.length === 1 ? Number(tokens[0]?.raw) : Number.NaN;
  return number <= (kind === "date" ? Infinity : slot.values.length);
}

/** The state after a message that answers the open question. */
function settle(before: DialogueState, reading: ParsedMessage): DialogueState | undefined {
  const frame = structuredClone(before);
  const ambiguity = frame.asking ? firstAmbiguity(frame) : undefined;
  // After a question about a period, a bare number may be a day of it.
  const mayBeADay = frame.asking && !openQuestion(frame) && reading.tokens.length === 1 && reading.sums.length === 1;
  if (!ambiguity) return mayBeADay ? frame : undefined;
  const { slot, kind } = ambiguity;
  const choice = readChoice(ambiguity, reading.tokens);
  if (choice) {
    if (kind === "amount" && lacksDecimalMark(slot)) frame.decimalMark = choice === slot.values[0] ? "." : ",";
    slot.values = [choice];
    return frame;
  }
  // A currency that was not among the choices still answers the question.
  const [other, ...more] = reading.loose;
  const namesOneCurrency =
    other && [more, reading.sums, reading.dates].flat().length === 0 && !reading.unaccounted.money;
  if (kind === "currency" && namesOneCurrency) {
    Object.assign(slot, { said: other.raw, values: meanings(reading.tokens, other, []) });
    return frame;
  }
  return mayBeAChoice(ambiguity, reading) ? frame : undefined;
}

function smallTalk(frame: DialogueState, reading: ParsedMessage, text: string): Action | undefined {
  const currencies = reading.tokens.filter(isCurrency).length;
  const asksForList = (ASKS_FOR_LIST.test(text) && currencies <= 1) || (SUPPORT.test(text) && currencies === 1);
  if (asksForList && reading.sums.length === 0) return { frame, calls: [{ name: LIST_TOOL, args: {} }] };
  if (currencies === 0 && DROP.test(text)) return say(EMPTY_STATE, "completed", "All right, I have dropped that.");
  const onlyThanks = THANKS.test(text) && (changesNothing(reading) || /^thanks a million\W*$/.test(text));
  if (onlyThanks) return say(frame, "completed", "You are welcome.");
  if (!HELP.test(text)) return undefined;
  return ask(frame, `I convert amounts and CSV files, and look up past rates. What shall I convert? ${EXAMPLE}`);
}

/** Whether a message asks for a conversion, or for a change to the last one. */
function isRequest(frame: DialogueState, reading: ParsedMessage): boolean {
  const { tokens, sums, source, targets, unaccounted } = reading;
  const hasTarget = targets.length > 0;
  const standsAlone =
    sums.some(({ currency }) => currency) || (source && hasTarget) || (unaccounted.stranger && tokens.some(isCurrency));
  const hasAmountAndTarget = hasTarget && tokens.some(isAmount) && !frame.from;
  const leansOnLast =
    tokens.every((token) => isFiller(token) || token === unaccounted.money) ||
    (hasTarget && (frame.asking || tokens.some(isFollowUpWord)));
  return !!(standsAlone || hasAmountAndTarget || (leansOnLast && !changesNothing(reading)));
}

/** The reply to a message that is no conversion and no follow-up. */
function notARequest(frame: DialogueState, reading: ParsedMessage, text: string): Action | undefined {
  const { tokens, sums, unaccounted } = reading;
  const wantsAdvice = ADVICE.test(text);
  if (isRequest(frame, reading) && !(wantsAdvice && sums.length === 0)) return undefined;
  const aboutMoney = ABOUT_MONEY.test(text);
  const mayBeFollowUp = frame.from && isFollowUpWord(tokens[0]);
  const mayBeReply = frame.asking && tokens.length <= 4;
  if (wantsAdvice && tokens.some(isCurrency))
    return say(frame, "rejected", `I cannot forecast or explain rates, or give advice. ${EXAMPLE}`);
  if (wantsAdvice || !(aboutMoney || mayBeFollowUp || mayBeReply))
    return say(frame, "rejected", `${OUT_OF_SCOPE} ${EXAMPLE}`);
  const startsRequest = tokens.some(isCurrency) && !frame.from && !unaccounted.money;
  if (startsRequest) return undefined;
  const open = frame.asking && !aboutMoney ? openQuestion(frame) : undefined;
  return ask(
    frame,
    `I did not understand that. ${open ?? `What shall I convert, and to which currency? ${EXAMPLE}`}`,
    open ? firstAmbiguity(frame)?.slot.values : undefined,
  );
}

/** The question for a request that must not be taken as it was read. An unknown currency leaves the rest standing. */
function askAboutLeftover(before: DialogueState, reading: ParsedMessage): Action | DialogueState | undefined {
  const { tokens, sums, dates, loose, measures, unaccounted } = reading;
  const unsure = ({ raw }: Token): Action => ask(EMPTY_STATE, `I am not sure how "${raw}" is meant here. ${RESTATE}`);
  if (unaccounted.money) return unsure(unaccounted.money);
  // In "on March 3, 2000 USD to EUR".
  const yearOrAmount = dates.find(
    (date) => /[a-z].*\d{4}$/.test(date.text) && isCurrency(tokens[tokens.indexOf(date) + 1]),
  );
  if (yearOrAmount && sums.length + measures.length === 0)
    return ask(EMPTY_STATE, `Does "${yearOrAmount.raw}" end with a year or with the amount? ${RESTATE}`);
  const corrected = before.from && before.to.length > 0 && tokens.some(isCorrection) ? loose[0]?.raw : undefined;
  if (corrected)
    return ask(before, `Do you mean "from ${corrected}" or "to ${corrected}"?`, [
      `from ${corrected}`,
      `to ${corrected}`,
    ]);

  const next = applyMessage(before, reading);
  const changesOneOfSeveral = before.plus?.length && next.to === before.to && sums.length === 1;
  if (changesOneOfSeveral || (before.plus?.length && next.amount === before.amount && !next.plus))
    return ask(
      { to: before.to, date: before.date, measures: before.measures },
      "Which amounts shall I convert now? Please name them all.",
    );

  const { stranger } = unaccounted;
  if (!stranger || stranger === unaccounted.time) return undefined;
  const [at, unknown] = [tokens.indexOf(stranger), { said: stranger.raw, values: [] }];
  if (isTo(tokens[at - 1])) return { ...next, to: [unknown] };
  if (!isTo(tokens[at + 1])) return unsure(stranger);
  const amounts = tokens.slice(at - 1, at).filter(isAmount);
  return { ...applyMessage(EMPTY_STATE, { ...reading, sums: amounts.map((amount) => ({ amount })) }), from: unknown };
}
