import { AIMessage, type BaseMessage } from "@langchain/core/messages";
import { getTurn } from "../../index.ts";
import { FILE_NOTE, splitPasted } from "../csv/attachment.ts";
import { toolResults } from "../jobs/answer.ts";
import type { ConversionRequest } from "../jobs/convert.ts";
import { askAboutData, parseData } from "../request/data-request.ts";
import { recentTurns, WINDOW_TURNS } from "../request/history.ts";
import { CONVERT_TOOL, calling, type Reader, saying } from "../request/reading.ts";
import { today } from "../text/days.ts";
import { type Action, ask, proceed } from "./actions.ts";
import { MAX_LENGTH, nextAction } from "./dialogue.ts";
import { applyMessage, type DialogueState, EMPTY_STATE, type Slot } from "./dialogue-state.ts";
import { aboutFile, correction, isAboutFile, namesFile, replyToTool } from "./file-dialogue.ts";
import { parseMessage } from "./grammar/parse-message.ts";

/** A rule-based model, so that the agent works without a key. It calls the same tools as a real one. */
export const readByRules: Reader = (messages, config) => {
  // The turn's text is the caller's own words, without what Google ADK passes on from other agents.
  const { parts, text, show } = getTurn(config);
  const data = parseData(parts);
  if (!data.success) return askAboutData(data.error);
  const actions =
    data.data.length > 0
      ? data.data.map((request) => withWords(request, text))
      : [act(messages, splitPasted(text).words)];
  const question = actions.find((action) => "outcome" in action);
  if (question?.choices?.length) show({ choices: question.choices });
  // A message's metadata is the model's only memory.
  const fields = { response_metadata: { frame: (question ?? actions.at(-1))?.frame } };
  return question
    ? saying(question.outcome, fields)
    : calling(
        actions.flatMap((action) => ("calls" in action ? action.calls : [])),
        fields,
      );
};

function act(messages: BaseMessage[], text: string): Action {
  const before = messages.map(frameOf).findLast(Boolean) ?? EMPTY_STATE;
  const [hasFile, words] = [messages.map((message) => message.text.endsWith(FILE_NOTE)), text.slice(0, MAX_LENGTH)];
  if (hasFile.at(-1))
    return aboutFile({ to: before.fileChoices || (before.asking && !before.from) ? before.to : [] }, words, today());
  const [asked] = toolResults(recentTurns(messages, 2));
  const reply = asked && (replyToTool(before, asked, words, today()) ?? correction(before, asked, words, today()));
  if (!reply && hasFile.includes(true) && isAboutFile(before, words)) {
    const earlier = messages.map(frameOf).findLast((frame) => frame?.fileChoices);
    return aboutFile(earlier ?? EMPTY_STATE, words, today());
  }
  if (!hasFile.includes(true) && namesFile(words) && !/\d/.test(words) && /\bconvert\b/i.test(words)) {
    const { to } = applyMessage(EMPTY_STATE, parseMessage(words, { today: today() }));
    return ask({ to }, "Please attach the file, as CSV or as an .xlsx workbook, or paste its rows with their header.");
  }
  const [first = "", ...later] = userTurns(text);
  return (
    reply ?? later.reduce(({ frame }, said) => nextAction(frame, said, today()), nextAction(before, first, today()))
  );
}

/** A data part, with what its text adds. */
function withWords(request: ConversionRequest, text: string): Action {
  const [given, reading] = [stateOf(request), parseMessage(text.slice(0, MAX_LENGTH), { today: today() })];
  const frame = applyMessage(given, reading, true);
  const meaning = (state: DialogueState, field: "amount" | "from" | "to" | "date"): string =>
    [state[field] ?? []]
      .flat()
      .flatMap(({ values }) => values.map((value) => Number(value) || value))
      .join();
  const differs = (["amount", "from", "to", "date"] as const).find(
    (field) => given[field] && meaning(given, field) !== meaning(frame, field),
  );
  const unclear = differs
    ? `The data and the text differ in "${differs}".`
    : reading.unaccounted.money && `I am not sure how "${reading.unaccounted.money.raw}" is meant here.`;
  return unclear ? ask(EMPTY_STATE, `${unclear} Please send just one of them.`) : proceed(frame, today());
}

/** What the user said. LiteLLM sends a whole chat as one text, with a role before each message. */
function userTurns(text: string): string[] {
  const [before, ...pieces] = text.split(/^(user|assistant|system|developer|tool): /m);
  const turns = pieces.filter((_, index) => index % 2 === 1 && pieces[index - 1] === "user");
  return before || turns.length === 0 ? [text] : turns.slice(-WINDOW_TURNS);
}

function stateOf({ amount, from, to, date }: ConversionRequest): DialogueState {
  const slot = (value: string): Slot => ({ said: value, values: [value] });
  return {
    amount: amount ? slot(amount) : undefined,
    from: slot(from),
    to: to.map(slot),
    date: date ? slot(date) : undefined,
  };
}

/** The dialogue state that a message left. A conversion that came as data left none, but can be followed up all the same. */
function frameOf(message: BaseMessage): DialogueState | undefined {
  if (!AIMessage.isInstance(message)) return undefined;
  const request = message.tool_calls?.findLast(({ name }) => name === CONVERT_TOOL)?.args;
  return (
    (message.response_metadata.frame as DialogueState | undefined) ?? (request && stateOf(request as ConversionRequest))
  );
}
