import { CheckpointLog } from "../../checkpoint/log.ts";
import { toPlainJson } from "../../checkpoint/portable.ts";
import type { TaskOutcome } from "../../graph/outcome/outcome.ts";
import { addUsage, callerWithId, isFinished, type TaskRecord, withUsage } from "../../protocol/model.ts";
import { agentMessage, ownerTask } from "../../protocol/view.ts";
import { describeError } from "../../util/log.ts";
import { clip } from "../../util/text.ts";
import type { RunnerOptions, TurnAttempt } from "./attempt.ts";
import { logTurn } from "./log-turn.ts";
import type { QueuedTurn } from "./queue.ts";
import type { ConversationState } from "./state.ts";

const MAX_CAUSE_LENGTH = 16_000;

export interface Ending {
  /** There is none when a paused task is canceled. */
  turn?: QueuedTurn;
  /** The turn's running attempt, if it has one. */
  attempt?: TurnAttempt;
  task: TaskRecord;
  outcome: TaskOutcome;
  /** What the turn threw. */
  error?: unknown;
}

/** Stores an outcome, takes its turn off the queue, and tells the log and the owner's hook. */
export function endTurn(
  conversation: ConversationState,
  { agent, onChange }: RunnerOptions,
  ending: Ending,
): TaskRecord {
  const { tasks, turns, meta, contexts, outbox, pushConfigs, deferredReplies, pluginStorage } = conversation;
  const { turn, attempt, task: before, outcome, error } = ending;
  const { state, data, asMessage } = outcome;
  const delivered = tasks.streams.has(before.id) || pushConfigs.hasListener(before.id);
  const parts = data !== undefined && turn?.wantsData ? [...outcome.parts, { data }] : outcome.parts;
  const hasUi = Object.values(outcome.ui ?? {}).some(Boolean);
  const metadata = hasUi ? { ...attempt?.metadata, ui: JSON.parse(JSON.stringify(outcome.ui)) } : attempt?.metadata;
  const said = parts.length > 0 || metadata;
  const reply = said ? { ...agentMessage(before, parts.length > 0 ? parts : [{ text: "" }]), metadata } : undefined;
  const usage = addUsage(turn?.usage, attempt?.usage);
  const explain = (stack: string): string =>
    agent.plugins.reduce((text, plugin) => plugin.explainCause?.(text) ?? text, stack);
  const cause = "error" in ending ? explain(clip(describeError(error), MAX_CAUSE_LENGTH)) : undefined;
  // However full a task is, there is room to say that it is over.
  const limit = cause !== undefined || state === "canceled" || state === "rejected" ? Infinity : undefined;
  const range: [number, number][] = turn?.started ? [[turn.started.mark, CheckpointLog.end(conversation.db)]] : [];
  const changes = {
    asMessage,
    cause,
    data: turn?.wantsData ? undefined : toPlainJson(data),
    logRanges: [...(before.logRanges ?? []), ...range],
  };
  const task = tasks.setState({ ...withUsage(before, attempt?.usage, turn ? 1 : 0), ...changes }, state, reply, limit);
  if (turn) {
    turns.end(turn, task);
    contexts.remove(turn);
    logTurn({ turn, task, since: attempt?.since, usage, cause: error, withText: agent.logText });
  }
  if (agent.onTurnEnd) {
    const [shown, caller] = [ownerTask(task), turn?.caller ?? callerWithId(meta.current.callerId ?? "")];
    const why = state === "failed" ? (cause ?? shown.text) : undefined;
    const turnedAway = (state === "rejected" && !attempt) || undefined;
    const turnEnd = { id: crypto.randomUUID(), caller, task: shown, usage, cause: why, turnedAway };
    outbox.add(`turn end ${task.id}`, { turnEnd });
  }
  if (delivered) deferredReplies.markDelivered(task.id);
  if (isFinished(state)) pluginStorage.taskFinished(task, meta.current.failure?.taskId === task.id);
  onChange();
  return task;
}
