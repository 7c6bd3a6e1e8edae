import { isPlainCancel } from "../../graph/interrupts/plain-cancel.ts";
import { isFinished } from "../../protocol/model.ts";
import type { QueuedTurn } from "./queue.ts";
import type { ConversationState } from "./state.ts";
import type { Submission } from "./submission.ts";

/** The turn that this message cancels: the latest that has begun a wait, or whose caller was told to come back. */
export function turnCanceledBy(state: ConversationState, { turn, message }: Submission): QueuedTurn | undefined {
  const open = state.turns.queue.filter(({ key, wakeAt, usage }) => wakeAt || usage || state.deferredReplies.has(key));
  if (open.length === 0 || !isPlainCancel(message.parts) || state.turns.find(turn.key)) return undefined;
  const named = message.taskId === undefined ? undefined : state.tasks.get(message.taskId);
  return open.findLast(
    ({ taskId, addressed }) => !named || isFinished(named.state) || named.id === (taskId ?? addressed),
  );
}
