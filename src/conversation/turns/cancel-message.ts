import { isFinished, type Part } from "../../protocol/model.ts";
import { ownText } from "../../protocol/parts.ts";
import type { QueuedTurn } from "./queue.ts";
import type { ConversationState } from "./state.ts";
import type { Submission } from "./submission.ts";

const CANCEL = /^(please )?cancel( (it|that|this|(the|this|that|my) (task|request)))?( please)?$/;

const OTHER_LANGUAGES =
  /^((bitte )?abbrechen( bitte)?|annuler|cancelar|annulla|anuluj|ακύρωση|hủy|huỷ|キャンセル|取消|취소)$/;

/** Whether a message says "cancel" and nothing else. */
export function isPlainCancel(parts: Part[]): boolean {
  if (!parts.every((part) => "text" in part)) return false;
  const text = ownText(parts).slice(0, 200).normalize("NFKC").toLowerCase();
  const words = text.replace(/[\s\p{Cf}.,!"'“”„‘’*。]+/gu, " ").trim();
  return CANCEL.test(words) || OTHER_LANGUAGES.test(words);
}

/** The turn that this message cancels: one that waits, or has waited, or whose caller was told to come back. */
export function turnCanceledBy(state: ConversationState, { turn, message }: Submission): QueuedTurn | undefined {
  const [running] = state.turns.queue;
  if (!running || !(running.wakeAt || running.usage || state.deferredReplies.has(running.key))) return undefined;
  if (!isPlainCancel(message.parts) || state.turns.find(turn.key)) return undefined;
  const named = message.taskId === undefined ? undefined : state.tasks.get(message.taskId);
  return !named || named.id === running.taskId || isFinished(named.state) ? running : undefined;
}
