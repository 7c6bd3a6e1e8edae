import type { ToolResult } from "../jobs/result.ts";
import { fold } from "../text/clean.ts";
import { type Action, ask, proceed } from "./actions.ts";
import { byPlace } from "./choices.ts";
import { meanings } from "./currencies.ts";
import { applyMessage, type DialogueState } from "./dialogue-state.ts";
import { parseMessage } from "./parse-message.ts";
import { isPeriod } from "./tokens.ts";

/** Reads the words that come with a file, and the replies to its tool's questions. */

const CONVENTION = /\b(day|month|year) first\b|\bdecimal (point|comma)\b|\b(dd\W?mm|mm\W?dd)\b/g;
const CANCELS = /never ?mind|cancel|forget/i;

export function aboutNewFile(before: DialogueState, message: string, today: string): Action {
  const fileChoices = fold(message).match(CONVENTION) ?? [];
  const reading = parseMessage(message.replace(new RegExp(CONVENTION, "gi"), " "), { today });
  // "My 20 expenses of March, each at its own day's rate" says which file it is, and nothing of a rate.
  const dates = reading.dates.filter(({ values }) => values.length > 0 && !values.some(isPeriod));
  const wasWaiting = before.asking && !before.amount && !before.from;
  const frame = applyMessage(
    { to: wasWaiting || before.fileChoices ? before.to : [], fileChoices },
    { ...reading, sums: [], measures: [], dates },
    true,
  );
  if (reading.tokens.some(({ text }) => /^(latest|current|today's)$/.test(text)))
    frame.date = { said: "", values: [today] };
  const stranger = reading.unaccounted.stranger ?? reading.sums.find(({ currency }) => currency)?.amount;
  if (stranger)
    return ask(
      { ...frame, to: [] },
      `I am not sure how "${stranger.raw}" is meant here. Which currency shall I convert the file to?`,
    );
  if (reading.measures.length > 0)
    return ask(
      { ...frame, to: [] },
      "I convert a file at each row's own day's rate, or at one day's. Which currency shall I convert it to?",
    );
  return proceed(frame, today);
}

/** The move after a question of the tool's, unless the message is no reply to it. */
export function replyToTool(
  before: DialogueState,
  { choices }: ToolResult,
  message: string,
  today: string,
): Action | undefined {
  const reading = parseMessage(message, { today });
  if (!choices || !before.fileChoices || CANCELS.test(message) || reading.sums.some(({ currency }) => currency))
    return undefined;
  // With nothing to choose from, it asked for the file's currency.
  if (choices.length === 0) {
    const currency = reading.source ?? reading.loose[0] ?? reading.targets[0];
    const from = currency && { said: currency.raw, values: meanings(reading.tokens, currency, []) };
    return proceed({ ...before, from }, today);
  }
  const text = fold(message).trim();
  const named = choices.filter((choice) => text.includes(fold(choice))).sort((a, b) => b.length - a.length);
  const choice = byPlace(choices, text)[0] ?? named[0] ?? message;
  return proceed({ ...before, fileChoices: [...before.fileChoices, choice] }, today);
}
