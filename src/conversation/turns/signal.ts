import { TaskSignals } from "../../graph/waits/signals.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { isFinished, type TaskRecord } from "../../protocol/model.ts";
import type { ConversationState } from "./state.ts";

export interface SentSignal {
  name: string;
  value: unknown;
  /** A signal with the same key is a repeat. */
  key: string;
}

/** Stores a signal for a task, unless it is a repeat. */
export function storeSignal(
  { pluginStorage }: ConversationState,
  task: TaskRecord,
  { name, value, key }: SentSignal,
): void {
  // The receipt outlives the task, so that a repeat succeeds even after the first has ended it.
  const [{ records }, receipt] = [
    pluginStorage.storage,
    `signal ${JSON.stringify([task.originId ?? task.id, name, key])}`,
  ];
  if (records.get(receipt)) return;
  if (isFinished(task.state))
    throw new ProtocolError("FAILED_PRECONDITION", `Task ${task.id} is already ${task.state}, so it takes no signal.`);
  new TaskSignals(pluginStorage.recordsOf(task)).add(name, value);
  records.set(receipt, true);
}

/** Ends the wait of a suspended task's turn, if a signal that it is waiting for is there. */
export function wakeIfSignaled({ turns, pluginStorage }: ConversationState, task: TaskRecord): void {
  const [[turn], signals] = [turns.queue, new TaskSignals(pluginStorage.recordsOf(task))];
  if (turn?.taskId !== task.id || !turn.wakeAt || !task.wait?.names.some((name) => signals.next(name))) return;
  turns.update(Object.assign(turn, { wakeAt: undefined }));
}
