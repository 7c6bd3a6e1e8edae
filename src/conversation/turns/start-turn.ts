import { CheckpointLog } from "../../checkpoint/log.ts";
import { isWaiting, type Message, type TaskRecord } from "../../protocol/model.ts";
import { ALIAS_PREFIX } from "./addressing.ts";
import type { QueuedTurn } from "./queue.ts";
import type { ConversationState } from "./state.ts";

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
  const { alias = before.alias, locale = before.locale } = turn;
  const task = tasks.setState({ ...before, data: undefined, alias, locale }, state, addressed);
  if (turn.alias !== undefined) db.set(ALIAS_PREFIX + turn.alias, task.id);
  turn.taskId = task.id;
  return task;
}
