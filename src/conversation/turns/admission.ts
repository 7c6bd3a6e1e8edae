import { CheckpointLog } from "../../checkpoint/log.ts";
import type { AdmissionPreview } from "../../plugin/hooks.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { isFinished, isWaiting, type Message, type TaskRecord } from "../../protocol/model.ts";
import type { PushSubscription } from "../outbox/push-config-store.ts";
import { firstShard } from "../tasks/task-indexer.ts";
import type { QueuedTurn } from "./queue.ts";
import type { ConversationState } from "./state.ts";

/** Decides which task a message belongs to, and stores it before anything runs. */

export interface Submission {
  turn: Omit<QueuedTurn, "order" | "taskId" | "addressed" | "seenPause" | "started">;
  message: Message;
  /** A finished task's id starts a new task instead of being refused. */
  reopen: boolean;
  subscription?: PushSubscription;
  /** It has been stored before, so if it is unknown now, its conversation was deleted meanwhile. */
  admitted?: boolean;
}

export const ALIAS_PREFIX = "alias:";

/** Returns the message's turn, or for a repeat of one that is over, its task's id. */
export function admitMessage(
  conversation: ConversationState,
  submission: Submission,
  maxQueued: number,
): QueuedTurn | string {
  const { meta, turns, tasks, pushConfigs } = conversation;
  const { message, subscription } = submission;
  const { key, caller } = submission.turn;
  const earlier = turns.find(key);
  if (earlier) return earlier;
  if (submission.admitted) throw new ProtocolError("TASK_NOT_FOUND", "This message's conversation has been deleted.");
  if (message.taskId !== undefined) tasks.get(message.taskId);
  const original = repeatedTurnKey(conversation, submission);
  const joined = original && turns.join(key, original);
  if (joined) return joined;

  const { pause } = meta.current;
  const addressed = openTaskFor(conversation, submission);
  // The running turn is not waiting.
  if (turns.queue.length > maxQueued) {
    throw new ProtocolError(
      "TOO_MANY_REQUESTS",
      `This conversation's queue is full: the limit is ${maxQueued} waiting messages. Send this one again later.`,
      { "Retry-After": "5" },
    );
  }
  if (subscription && addressed) pushConfigs.requireRoom(addressed, subscription);

  const last = turns.queue.at(-1);
  const order = (last?.order ?? 0) + 1;
  const turn: QueuedTurn = { ...submission.turn, order, addressed, seenPause: addressed && pause?.id };
  const { contextId = "" } = message;
  const isNew = meta.current.contextId === undefined;
  const identity = isNew ? { contextId, callerId: caller.id, shard: firstShard(caller.id, contextId) } : {};
  if (!meta.current.salt) meta.update({ ...identity, salt: crypto.randomUUID() });
  if (subscription) pushConfigs.add(key, subscription);
  // A turn that starts at once is stored as started, which saves a write to its row and to its task's.
  if (!last) markStarted(conversation, turn);
  // What becomes of an open task is not known until the turns ahead are over.
  const task = !last || !addressed ? assignTask(conversation, turn, message, !last) : undefined;
  // Read back from storage, its files would be held twice.
  if (!last) tasks.running = task;
  turns.add(turn, message);
  return turn;
}

/** What `admitMessage` would do now, without doing it. */
export function previewAdmission(conversation: ConversationState, submission: Submission): AdmissionPreview {
  const earlier =
    conversation.turns.find(submission.turn.key) ??
    conversation.turns.find(repeatedTurnKey(conversation, submission) ?? "");
  const contextId = conversation.meta.current.contextId ?? submission.message.contextId;
  if (!earlier) return { repeat: false, contextId, taskId: openTaskFor(conversation, submission) };
  return { repeat: true, contextId, taskId: typeof earlier === "string" ? earlier : earlier.taskId };
}

/** The key of a turn that is under way with the same message, or whose outcome this message collects. */
function repeatedTurnKey({ turns, deferredReplies }: ConversationState, { turn }: Submission): string | undefined {
  return turns.queue.find(({ fingerprint }) => fingerprint === turn.fingerprint)?.key ?? deferredReplies.next;
}

function openTaskFor(conversation: ConversationState, submission: Submission): string | undefined {
  const { pause } = conversation.meta.current;
  // Once a question's answer is on its way, a message that names no task is about something else.
  const answered = conversation.turns.queue.some(({ seenPause }) => seenPause === pause?.id);
  return addressedTask(conversation, submission)?.id ?? (answered ? undefined : pause?.taskId);
}

function addressedTask(
  { db, tasks }: ConversationState,
  { turn, message, reopen }: Submission,
): TaskRecord | undefined {
  const id = turn.alias === undefined ? message.taskId : db.get<string>(ALIAS_PREFIX + turn.alias);
  if (id === undefined) return undefined;
  const task = tasks.get(id);
  if (!isFinished(task.state)) return task;
  if (reopen) return undefined;
  throw new ProtocolError(
    "UNSUPPORTED_OPERATION",
    `Task ${id} is ${task.state} and takes no more messages. To go on, send the message with the contextId ` +
      `${JSON.stringify(task.contextId)} and no taskId.`,
  );
}

/** Counts an attempt at a turn. */
export function markStarted({ db }: ConversationState, turn: QueuedTurn): void {
  const reached = CheckpointLog.lastCheckpoint(db);
  const { mark = CheckpointLog.end(db), attempts = 0, stuck = 0 } = turn.started ?? {};
  turn.started = { mark, reached, attempts: attempts + 1, stuck: reached === turn.started?.reached ? stuck + 1 : 1 };
}

/** Gives a turn its task: the one whose question it answers, the open one that it names, or a new one. */
export function assignTask(
  conversation: ConversationState,
  turn: QueuedTurn,
  message: Message,
  atOnce = false,
): TaskRecord {
  const { db, meta, tasks, turns, pushConfigs } = conversation;
  const { pause, contextId = "" } = meta.current;
  const id = pause ? (turn.seenPause === pause.id ? pause.taskId : undefined) : turn.addressed;
  const open = id === undefined ? undefined : tasks.find(id);
  const before: TaskRecord =
    open && isWaiting(open.state)
      ? open
      : { id: turns.taskIdFor(turn.key), contextId, state: "submitted", updatedAt: 0, history: [], artifacts: [] };
  if (atOnce && before !== open) turns.keepInTask(turn, before.id);
  pushConfigs.move(turn.key, before.id);
  const state = turn.started ? "working" : "submitted";
  const addressed = { ...message, contextId, taskId: before.id };
  const task = tasks.setState({ ...before, alias: turn.alias ?? before.alias }, state, addressed);
  if (turn.alias !== undefined) db.set(ALIAS_PREFIX + turn.alias, task.id);
  turn.taskId = task.id;
  return task;
}
