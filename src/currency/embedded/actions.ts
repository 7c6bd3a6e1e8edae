import type { ToolCall } from "@langchain/core/messages";
import type { Outcome } from "../../index.ts";
import { AMOUNT } from "../rates/money.ts";
import { CONVERT_TOOL, FILE_TOOL, PERIOD_TOOL } from "../request/reading.ts";
import { firstAmbiguity } from "./ambiguities.ts";
import type { DialogueState } from "./dialogue-state.ts";
import { isPeriod } from "./grammar/tokens.ts";

/** What to do about a message, and the dialogue state to remember. */
export type Action = { frame: DialogueState } & ({ calls: ToolCall[] } | { outcome: Outcome; choices?: string[] });

export const say = (frame: DialogueState, status: Outcome["status"], message: string): Action => ({
  frame: { ...frame, asking: status === "input_required" },
  outcome: { status, message },
});

export const ask = (frame: DialogueState, question: string, choices?: string[]): Action => ({
  ...say(frame, "input_required", question),
  choices,
});

/** The question about the first thing that is in doubt or missing, but for the period. */
export function openQuestion(frame: DialogueState): string | undefined {
  const [amount, from] = [frame.amount?.values[0], frame.from?.values[0]];
  const ambiguity = firstAmbiguity(frame);
  if (ambiguity) return ambiguity.question;
  if (frame.fileChoices) return frame.to.length > 0 ? undefined : "Which currency shall I convert the file to?";
  if (!from) return amount ? `Which currency is the ${amount} in?` : "Which currency shall I convert from?";
  const what = frame.plus?.length ? "them" : amount ? `${amount} ${from}` : from;
  return frame.to.length > 0 ? undefined : `Which currency shall I convert ${what} to?`;
}

/** Calls the tools if nothing is in doubt or missing, and otherwise asks. */
export function proceed(frame: DialogueState, today: string): Action {
  const [amount, from, date] = [frame.amount, frame.from, frame.date].map((slot) => slot?.values[0]);
  if (amount && !AMOUNT.test(amount))
    return ask(
      { ...frame, amount: undefined },
      "That amount has more digits than I can take. Which amount shall I convert?",
    );
  const question = openQuestion(frame);
  if (question) return ask(frame, question, firstAmbiguity(frame)?.slot.values);

  const to = frame.to.flatMap(({ values }) => values);
  const plus = frame.plus?.map((sum) => ({ amount: sum.amount.values[0], from: sum.from.values[0] }));
  const request = { amount, from, to, plus: plus?.length ? plus : undefined };
  const call = (...calls: ToolCall[]): Action => ({ frame: { ...frame, asking: false }, calls });
  const onDay = (day?: string): ToolCall => ({ name: CONVERT_TOOL, args: { ...request, date: day } });
  const [isOneDay, wantsEnd] = [!date || !isPeriod(date), frame.measures?.join() === "end"];
  if (frame.fileChoices) {
    if (isOneDay ? !frame.measures || (date && wantsEnd) : wantsEnd)
      return call({ name: FILE_TOOL, args: { from, to, date: date?.slice(-10), choices: frame.fileChoices } });
    return ask(frame, "I convert a file at one day's rate, or each row at its own day's. Which shall it be?");
  }
  if (isOneDay && (!frame.measures || (date && wantsEnd))) return call(onDay(date));
  if (!date || isOneDay) return ask(frame, 'Over which period? For example "June 2025" or "the last 30 days".');

  const [start = "", end = ""] = date.split("/");
  if (start > today) return call(onDay(start));
  const measures = frame.measures ?? (end === today && !amount ? ["trend"] : undefined);
  if (!measures)
    return ask(
      frame,
      `"${frame.date?.said}" is more than one day. Do you want its average, end, high, low or trend, or which day?`,
      ["average", "end", "high", "low", "trend"],
    );
  const overPeriod = (measure: string): ToolCall => ({ name: PERIOD_TOOL, args: { ...request, measure, start, end } });
  return call(...measures.map((measure) => (measure === "end" ? onDay(end) : overPeriod(measure))));
}
