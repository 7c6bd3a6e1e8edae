import { AIMessage, type BaseMessage, ToolMessage } from "@langchain/core/messages";
import type { Say } from "../../protocol/language.ts";
import { textOf } from "../../protocol/parts.ts";
import type { SentenceName } from "../../protocol/sentences.ts";
import { isRecord } from "../../util/json.ts";
import { isToolCallLimitResult } from "../upstream/sentences.ts";
import { asMessages, joinedText, toParts } from "./content-blocks.ts";
import { cutOffBy, refusalIn } from "./finish-reason.ts";
import { failedOutcome, type TaskOutcome, textOutcome } from "./outcome.ts";

/** The outcome of a turn that wrote no structured response. */

/** Returns the messages in `now` that were not in `before`, starting with the turn's own input. */
export function addedMessages(now: unknown, before: unknown): BaseMessage[] {
  const previousMessages: unknown[] = Array.isArray(before) ? before : [];
  const idOf = (message: unknown): unknown => (isRecord(message) ? message.id : undefined);
  const previousIds = new Set(previousMessages.map(idOf));
  const entries: unknown[] = Array.isArray(now) ? now : [];
  // A reducer gives an id to an earlier message that had none, which then looks new.
  const relabeled = (index: number): boolean => index < previousMessages.length && !idOf(previousMessages[index]);
  return asMessages(
    entries.filter((entry, index) =>
      idOf(entry) ? !previousIds.has(idOf(entry)) && !relabeled(index) : index >= previousMessages.length,
    ),
  );
}

/** Returns undefined if the messages hold neither a model's reply nor a tool's result. */
export function outcomeFromMessages(added: BaseMessage[], say: Say): TaskOutcome | undefined {
  const at = added.findLastIndex(AIMessage.isInstance);
  const results = added.slice(at + 1).filter(ToolMessage.isInstance);
  if (results.length > 0) return outcomeFromResults(results, say);
  const reply = added[at];
  if (!AIMessage.isInstance(reply)) return undefined;
  const tool = added.findLast(ToolMessage.isInstance);
  return (
    unusableReply(reply, say, tool?.name) ?? markedIfCutOff({ state: "completed", parts: toParts(reply) }, reply, say)
  );
}

/** The graph ended on its tools' results, as it does for `returnDirect` or at a limit on calls. */
function outcomeFromResults(results: ToolMessage[], say: Say): TaskOutcome {
  const failed = results.find(({ status }) => status === "error");
  // A tool's error may quote anything, so the caller is not shown its text.
  if (failed) return failedOutcome(say(isToolCallLimitResult(failed.text) ? "toolLimit" : "toolFailed"), say);
  const parts = results.flatMap(toParts);
  const text = textOf(parts);
  return { state: "completed", parts: [...(text ? [{ text }] : []), ...parts.filter((part) => !("text" in part))] };
}

/** The outcome for a reply that is a refusal, or that holds no answer. `tool` is the last one that ran before it. */
export function unusableReply(reply: AIMessage, say: Say, tool = ""): TaskOutcome | undefined {
  const refusal = refusalIn(reply, say);
  if (refusal) return textOutcome("rejected", refusal);
  const [invalidCall] = reply.tool_calls?.length ? [] : (reply.invalid_tool_calls ?? []);
  const cutOff = cutOffBy(reply);
  const fail = (name: SentenceName, tool = ""): TaskOutcome =>
    failedOutcome(say(name, { tool, cause: cutOff ? say(cutOff) : "" }), say);
  if (invalidCall) return fail(cutOff ? "callCutOff" : "callUnreadable", invalidCall.name);
  if (toParts(reply).some((part) => !("text" in part) || part.text.trim())) return undefined;
  return cutOff ? fail("cutOffEarly") : { ...fail(tool ? "modelSilentAfter" : "modelSilent", tool), silent: true };
}

/** Adds a note after the text of a completed answer, if that text holds the end of a reply that was cut off. */
export function markedIfCutOff(outcome: TaskOutcome, reply: AIMessage | undefined, say: Say): TaskOutcome {
  const [first, ...rest] = outcome.parts;
  const cause = reply && cutOffBy(reply);
  if (!cause || outcome.state !== "completed" || !first || !("text" in first)) return outcome;
  const note = say("answerCutOff", { cause: say(cause) });
  const holdsEnd = [reply.text, joinedText(reply)].some((text) => first.text.includes(text.trim().slice(-20)));
  if (first.text.endsWith(note) || !holdsEnd) return outcome;
  return { ...outcome, parts: [{ text: `${first.text}\n\n${note}` }, ...rest] };
}
