import { ProtocolError } from "../../protocol/errors.ts";
import { derivedUuid } from "../../protocol/ids.ts";
import { callerWithId, type Message, type TaskRecord } from "../../protocol/model.ts";
import type { QueuedTurn } from "./queue.ts";
import { markStarted } from "./start-turn.ts";
import type { ConversationState } from "./state.ts";

/** Keeps what a failed turn needs to go on, for as long as it is the conversation's latest, and starts its retry. */

export interface RetryRequest extends Pick<QueuedTurn, "requestId" | "waitingConversations"> {
  callerContext?: unknown;
}

const REQUEST_METADATA = "request metadata";

export function rememberFailure(state: ConversationState, turn: QueuedTurn, task: TaskRecord): void {
  const { meta, contexts, pluginStorage } = state;
  const { extensions, wantsData, started } = turn;
  forgetFailure(state);
  const failure = {
    taskId: task.id,
    turnStartRow: started?.mark ?? 0,
    pause: meta.current.pause,
    extensions,
    wantsData,
    steering: turn.steering && { ...turn.steering, details: undefined },
  };
  meta.update({ pause: undefined, abandoned: true, failure });
  pluginStorage.recordsOf(task).set(REQUEST_METADATA, contexts.of(turn).requestMetadata);
}

/** Another turn is about to run the graph, so the failed one can no longer be taken up. */
export function forgetFailure({ meta, tasks, pluginStorage }: ConversationState): void {
  const { failure } = meta.current;
  if (!failure) return;
  pluginStorage.taskFinished(tasks.get(failure.taskId));
  meta.update({ failure: undefined });
}

/** Returns the retry's turn, or the id of its task if it is over. */
export function admitRetry(
  state: ConversationState,
  id: string,
  { callerContext, ...request }: RetryRequest,
): QueuedTurn | string {
  const { meta, turns, tasks, contexts, pluginStorage } = state;
  const [failed, key] = [tasks.get(id), derivedUuid("retry", id)];
  const earlier = turns.find(key);
  if (earlier) return earlier;
  const { failure, callerId = "" } = meta.current;
  const problem = pluginStorage.retryProblem(failed);
  if (problem || !failure) throw new ProtocolError("FAILED_PRECONDITION", `Task ${id} cannot be retried: ${problem}.`);

  const { turnStartRow: mark, pause, extensions, wantsData, steering } = failure;
  const [taskId, caller] = [turns.taskIdFor(key), callerWithId(callerId)];
  const turn: QueuedTurn = {
    ...request,
    key,
    fingerprint: key,
    order: 1,
    acceptedAt: Date.now(),
    caller,
    taskId,
    extensions,
    wantsData,
    steering,
    byOwner: true,
  };
  turn.started = { mark, attempts: 0, reached: 0, stuck: 0 };
  const startsAtOnce = state.place.admit(turn);
  if (startsAtOnce) markStarted(state, turn);
  contexts.add(turn, { callerContext, requestMetadata: pluginStorage.recordsOf(failed).get(REQUEST_METADATA) });
  meta.update({ failure: undefined, pause: pause && { ...pause, taskId } });
  // The last message is the one that told of the failure.
  const history = failed.history.slice(0, -1).map((message) => ({ ...message, taskId }));
  const { contextId, artifacts, chunkKeys, shown, locale, originId = id } = failed;
  const task: TaskRecord = {
    id: taskId,
    contextId,
    state: "working",
    updatedAt: 0,
    history,
    artifacts,
    chunkKeys,
    shown,
    locale,
    originId,
    // The failed turn's range is left out, because the retry's own begins at the same row.
    logRanges: failed.logRanges?.slice(0, -1),
  };
  tasks.setState(task, startsAtOnce ? "working" : "submitted", undefined, Infinity);
  turns.add(turn, history.at(-1) as Message);
  state.deferredReplies.moveToRetry(id, key);
  return turn;
}
