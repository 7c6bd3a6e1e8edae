import type { TaskRecord, TokenUsage } from "../../protocol/model.ts";
import { ownText } from "../../protocol/parts.ts";
import { statusOf } from "../../protocol/view.ts";
import { describeError, log } from "../../util/log.ts";
import type { QueuedTurn } from "./queue.ts";

interface TurnReport {
  turn: QueuedTurn;
  task: TaskRecord;
  /** When its run started, if it had one. */
  since?: number;
  usage: TokenUsage;
  cause: unknown;
  withText: boolean;
}

/** The one line that each turn leaves in the log. */
export function logTurn({ turn, task, since = Date.now(), usage, cause, withText }: TurnReport): void {
  const message = task.history.findLast(({ role }) => role === "user");
  log(cause === undefined ? "info" : "error", "turn", {
    requestId: turn.requestId,
    traceparent: turn.traceparent,
    correlationId: turn.correlationId,
    caller: turn.caller.id,
    contextId: task.contextId,
    taskId: task.id,
    messageId: message?.messageId,
    outcome: task.state,
    durationMs: Date.now() - since,
    ...usage,
    ...(withText && { text: ownText(message?.parts ?? []), reply: ownText(statusOf(task).message?.parts ?? []) }),
    cause: cause === undefined ? undefined : describeError(cause),
  });
}
