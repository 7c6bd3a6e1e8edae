import { ProtocolError } from "../../protocol/errors.ts";
import { isFinished, type TaskRecord } from "../../protocol/model.ts";
import type { QueuedTurn } from "./queue.ts";
import type { ConversationState } from "./state.ts";
import type { Submission } from "./submission.ts";

/** Decides which open task a message is meant for, and whether it may answer the question that is open. */

export const ALIAS_PREFIX = "alias:";

type Address = Pick<QueuedTurn, "addressed" | "seenPause" | "namedTask" | "unseenQuestion">;

export function addressOf(conversation: ConversationState, submission: Submission): Address {
  const { meta, turns, deferredReplies } = conversation;
  const named = namedTask(conversation, submission);
  const { byOwner, steering } = submission.turn;
  if (submission.answers !== undefined) return addressOfAnswer(conversation, submission.answers);
  if (steering && !named) return {};
  const unseenQuestion = !byOwner && deferredReplies.unseenQuestion();
  if (unseenQuestion) return { namedTask: named?.id === unseenQuestion ? undefined : named?.id, unseenQuestion };

  const { pause } = meta.current;
  if (pause) {
    // Once a question's answer is on its way, only a message that names its task is still about it.
    const isAnswered = turns.queue.some(({ seenPause }) => seenPause === pause.id);
    const hasSeenIt = !byOwner && (named ? pause.shownTo?.includes(named.id) : !pause.unseen);
    if (named?.id === pause.taskId || (hasSeenIt && !isAnswered))
      return { addressed: pause.taskId, seenPause: pause.id };
  }
  return { addressed: named && !isFinished(named.state) ? named.id : undefined, namedTask: pause && named?.id };
}

function addressOfAnswer({ meta, turns }: ConversationState, questionId: string): Address {
  const { pause } = meta.current;
  if (pause?.id === questionId && turns.queue.length === 0) return { addressed: pause.taskId, seenPause: pause.id };
  throw new ProtocolError("UNSUPPORTED_OPERATION", "That question has been answered or dropped meanwhile.");
}

function namedTask({ db, tasks }: ConversationState, { turn, message, reopen }: Submission): TaskRecord | undefined {
  const id = turn.alias === undefined ? message.taskId : db.get<string>(ALIAS_PREFIX + turn.alias);
  if (id === undefined) return undefined;
  const task = tasks.get(id);
  if (reopen || !isFinished(task.state)) return task;
  throw new ProtocolError(
    "UNSUPPORTED_OPERATION",
    `Task ${id} is ${task.state} and takes no more messages. To go on, send the message with the contextId ` +
      `${JSON.stringify(task.contextId)} and no taskId.`,
  );
}
