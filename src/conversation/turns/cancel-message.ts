import { isPlainCancel } from "../../graph/interrupts/plain-cancel.ts";
import { isFinished } from "../../protocol/model.ts";
import type { QueuedTurn } from "./queue.ts";
import type { ConversationState } from "./state.ts";
import type { Submission } from "./submission.ts";

/** The turn that this message cancels: one that waits, or has waited, or whose caller was told to come back. */
export function turnCanceledBy(state: ConversationState, { turn, message }: Submission): QueuedTurn | undefined {
  const [running] = state.turns.queue;
  if (!running || !(running.wakeAt || running.usage || state.deferredReplies.has(running.key))) return undefined;
  if (!isPlainCancel(message.parts) || state.turns.find(turn.key)) return undefined;
  const named = message.taskId === undefined ? undefined : state.tasks.get(message.taskId);
  return !named || named.id === running.taskId || isFinished(named.state) ? running : undefined;
}
