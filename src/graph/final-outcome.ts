import { type AIMessage, BaseMessage } from "@langchain/core/messages";
import type { Say } from "../protocol/language.ts";
import { isRecord } from "../util/json.ts";
import type { GraphDefinition } from "./definition.ts";
import { asMessages } from "./outcome/content-blocks.ts";
import { addedMessages, markedIfCutOff, outcomeFromMessages } from "./outcome/from-messages.ts";
import { outcomeFromResponse, type TaskOutcome } from "./outcome/outcome.ts";
import type { TurnCheckpoints } from "./turn-checkpoints.ts";
import { type Graph, isEntrypoint, STRUCTURED_RESPONSE } from "./upstream/compiled-graph.ts";

/** A graph that has run to its end. */
interface FinishedRun {
  graph: Graph;
  checkpoints: TurnCheckpoints;
  output: GraphDefinition["output"];
  result: unknown;
  say: Say;
  /** The model's latest reply, unless a tool has run since. */
  lastReply: AIMessage | undefined;
  /** The turn answered a question, and so added no input of its own. */
  resumed: boolean;
}

/** The outcome is the first of these that there is: the `output` option's, a structured response, and the turn's messages. */
export async function finalOutcome(run: FinishedRun): Promise<TaskOutcome> {
  const { graph, checkpoints, output, result, lastReply, resumed, say } = run;
  const response = isEntrypoint(graph) ? returnedResponse(result) : await checkpoints.response();
  // After a crash, the result of `createAgent` lacks its response.
  const whole =
    isRecord(result) && STRUCTURED_RESPONSE in graph.channels ? { [STRUCTURED_RESPONSE]: response, ...result } : result;
  if (output || response != null)
    return markedIfCutOff(outcomeFromResponse(output ? await output(whole as never) : response, say), lastReply, say);
  const origin = checkpoints.origin();
  const before: unknown = origin && (await graph.getState(origin)).values;
  const added = BaseMessage.isInstance(result) ? [result] : addedMessages(messagesIn(result), messagesIn(before));
  const pausedAt = resumed ? asMessages(messagesIn(before)) : undefined;
  return (
    outcomeFromMessages(added, say) ??
    outcomeFromMessages(await lastWritten(checkpoints, pausedAt), say) ?? { state: "completed", parts: [] }
  );
}

/**
 * A reply that overwrote the history, or that a cache gave again, is in the turn's writes but adds nothing to the state.
 * A turn that answers a question has no input, and starts from the messages in `pausedAt`.
 */
async function lastWritten(checkpoints: TurnCheckpoints, pausedAt?: BaseMessage[]): Promise<BaseMessage[]> {
  const writes = (await checkpoints.writtenMessages()).map(asMessages);
  const start = (pausedAt ?? writes.shift())?.at(-1);
  const isStart = ({ id, type, text }: BaseMessage): boolean =>
    start?.id ? id === start.id : type === start?.type && text === start.text;
  // A write that holds the message at which the turn started hands the history back, so only what follows is new.
  const added = writes.map((messages) => messages.slice(messages.findLastIndex(isStart) + 1));
  return added.findLast((messages) => messages.length > 0) ?? [];
}

const messagesIn = (state: unknown): unknown => (isRecord(state) ? state.messages : state);

/** An entrypoint's return value is its response, unless it is messages or a state that holds them. */
function returnedResponse(result: unknown): unknown {
  if ([result].flat().some(BaseMessage.isInstance)) return undefined;
  return isRecord(result) && (STRUCTURED_RESPONSE in result || "messages" in result)
    ? result[STRUCTURED_RESPONSE]
    : result;
}
