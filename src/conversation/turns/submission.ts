import type { TurnContext } from "../../graph/turn/scope.ts";
import type { Message } from "../../protocol/model.ts";
import type { PushSubscription } from "../outbox/push-config-store.ts";
import type { CallKind } from "./metadata.ts";
import type { QueuedTurn } from "./queue.ts";

/** A message as the Worker hands it to its conversation. */
export interface Submission {
  turn: Omit<QueuedTurn, "order" | "taskId" | "addressed" | "seenPause" | "started">;
  message: Message;
  /** A finished task's id starts a new task instead of being refused. */
  reopen: boolean;
  callKind?: CallKind;
  subscription?: PushSubscription;
  /** By plugin, what this request gives to a callback that an earlier turn of its task had. */
  renewals?: Record<string, unknown>;
  context?: TurnContext;
  /** The id of the question that the message answers. It is refused if that one is not open. */
  answers?: string;
  /** What to do if other turns are under way. Default: it waits for them. */
  ifBusy?: "refuse" | "cancel";
  /** The message is refused as not found if it would begin a conversation. */
  mustExist?: boolean;
  /** The message has been stored before, so if it is unknown now, its conversation was deleted meanwhile. */
  admitted?: boolean;
}
