import { ThreadLog } from "../checkpoint/log.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { newTaskId } from "../protocol/ids.ts";
import { isFinished, isWaiting, type Message, type TaskRecord } from "../protocol/model.ts";
import type { Stores } from "./stores.ts";
import type { Subscription } from "./subscriptions.ts";
import type { QueuedTurn } from "./turns.ts";

/** Decides which task a message belongs to, and stores it before anything runs. */

export interface Submission {
  turn: Omit<QueuedTurn, "order" | "taskId" | "addressed" | "seenPause" | "started">;
  message: Message;
  /** A finished task's id starts a new task instead of being refused. */
  reopen: boolean;
  subscription?: Subscription;
}

export const ALIAS_PREFIX = "alias:";

/** Returns the message's turn, or for a repeat of one that is over, its task's id. */
export function admit(stores: Stores, submission: Submission, maxQueued: number): QueuedTurn | string {
  const { facts, turns, board, subscriptions } = stores;
  const { message, subscription } = submission;
  const { key, caller } = submission.turn;
  const earlier = turns.find(key);
  if (earlier) return earlier;
  if (message.taskId !== undefined) board.get(message.taskId);
  const original = standsFor(stores, submission);
  const joined = original && turns.join(key, original);
  if (joined) return joined;

  const { pause } = facts.current;
  const addressed = openTaskFor(stores, submission);
  // The running turn is not waiting.
  if (turns.queue.length > maxQueued) {
    throw new ProtocolError(
      "TOO_MANY_REQUESTS",
      `This conversation's queue is full: the limit is ${maxQueued} waiting messages. Send this one again later.`,
      { "Retry-After": "5" },
    );
  }
  if (subscription && addressed) subscriptions.requireRoom(addressed, subscription);

  const last = turns.queue.at(-1);
  const turn: QueuedTurn = {
    ...submission.turn,
    order: (last?.order ?? 0) + 1,
    addressed,
    seenPause: addressed && pause?.id,
  };
  facts.update({ contextId: facts.current.contextId ?? message.contextId, callerId: caller.id });
  if (subscription) subscriptions.add(key, subscription);
  // A turn that starts at once is stored as started, which saves a write to its row and to its task's.
  if (!last) markStarted(stores, turn);
  // What becomes of an open task is not known until the turns ahead are over.
  if (!last || !addressed) assign(stores, turn, message);
  turns.add(turn, message);
  return turn;
}

export interface Preview {
  /** It would not be run, as it stands for an earlier message. */
  repeat: boolean;
  /** The task of that message, or the open one that it would continue. */
  taskId?: string;
  contextId?: string;
}

/** What `admit` would do now, without doing it. */
export function preview(stores: Stores, submission: Submission): Preview {
  const earlier = stores.turns.find(submission.turn.key) ?? stores.turns.find(standsFor(stores, submission) ?? "");
  const contextId = stores.facts.current.contextId ?? submission.message.contextId;
  if (!earlier) return { repeat: false, contextId, taskId: openTaskFor(stores, submission) };
  return { repeat: true, contextId, taskId: typeof earlier === "string" ? earlier : earlier.taskId };
}

/** The key of a turn that is under way with the same message, or whose outcome this message collects. */
function standsFor({ turns, uncollected }: Stores, { turn }: Submission): string | undefined {
  return turns.queue.find(({ fingerprint }) => fingerprint === turn.fingerprint)?.key ?? uncollected.next;
}

function openTaskFor(stores: Stores, submission: Submission): string | undefined {
  const { pause } = stores.facts.current;
  // Once a question's answer is on its way, a message that names no task is about something else.
  const answered = stores.turns.queue.some(({ seenPause }) => seenPause === pause?.id);
  return addressedTask(stores, submission)?.id ?? (answered ? undefined : pause?.taskId);
}

function addressedTask({ db, board }: Stores, { turn, message, reopen }: Submission): TaskRecord | undefined {
  const id = turn.alias === undefined ? message.taskId : db.get<string>(ALIAS_PREFIX + turn.alias);
  if (id === undefined) return undefined;
  const task = board.get(id);
  if (!isFinished(task.state)) return task;
  if (reopen) return undefined;
  throw new ProtocolError(
    "UNSUPPORTED_OPERATION",
    `Task ${id} is ${task.state} and takes no more messages. To go on, send the message with the contextId ` +
      `${JSON.stringify(task.contextId)} and no taskId.`,
  );
}

/** Counts an attempt at a turn. */
export function markStarted({ db }: Stores, turn: QueuedTurn): void {
  const reached = ThreadLog.lastCheckpoint(db);
  const { mark = ThreadLog.end(db), attempts = 0, stuck = 0 } = turn.started ?? {};
  turn.started = { mark, reached, attempts: attempts + 1, stuck: reached === turn.started?.reached ? stuck + 1 : 1 };
}

/** Gives a turn its task: the one whose question it answers, the open one that it names, or a new one. */
export function assign(stores: Stores, turn: QueuedTurn, message: Message): TaskRecord {
  const { db, facts, board, subscriptions } = stores;
  const { pause, contextId = "" } = facts.current;
  const id = pause ? (turn.seenPause === pause.id ? pause.taskId : undefined) : turn.addressed;
  const open = id === undefined ? undefined : board.find(id);
  const before: TaskRecord =
    open && isWaiting(open.state)
      ? open
      : { id: newTaskId(contextId), contextId, state: "submitted", updatedAt: 0, history: [], artifacts: [] };
  subscriptions.move(turn.key, before.id);
  const state = turn.started ? "working" : "submitted";
  const task = board.move({ ...before, alias: turn.alias ?? before.alias }, state, {
    ...message,
    contextId,
    taskId: before.id,
  });
  if (turn.alias !== undefined) db.set(ALIAS_PREFIX + turn.alias, task.id);
  turn.taskId = task.id;
  return task;
}
