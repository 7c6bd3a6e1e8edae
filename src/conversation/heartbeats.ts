import { isActive } from "../protocol/model.ts";
import type { ConversationState } from "./turns/state.ts";

/** A callback gets heartbeats through a wait that ends within this time. */
const MAX_WAIT_MS = 900_000;

/** A callback's last words are held back for this long, so that they do not overtake the reply to its message. */
const REPLY_LEAD_MS = 1000;

/** Tells each callback, such as Joule's, that its task is still working, and when it will hear no more. */
export class Heartbeats {
  /** When the next heartbeats are due. After a restart that is at once. */
  due: number;
  readonly #state: ConversationState;

  constructor(state: ConversationState) {
    this.#state = state;
    this.due = state.turns.queue.length > 0 ? 0 : Infinity;
  }

  sendIfDue(): void {
    const { turns, tasks, pushConfigs, deferredReplies } = this.#state;
    const now = Date.now();
    let next = Infinity;
    for (const { key, taskId, wakeAt = 0 } of turns.queue) {
      for (const { subscription, callback } of taskId ? pushConfigs.listeningCallbacks(taskId) : []) {
        const neededUntil = Math.max(wakeAt, now + 2 * callback.heartbeatMs);
        const mustEnd = wakeAt > now + MAX_WAIT_MS || neededUntil > callback.expiresAt(callback.state);
        const task = this.due <= now ? tasks.get(taskId ?? "") : undefined;
        if (task && mustEnd && isActive(task.state)) {
          pushConfigs.goQuiet(task, subscription, this.#state.sayFor(task)("goingQuiet"));
          deferredReplies.add(key, "a2a");
          continue;
        }
        if (task) pushConfigs.heartbeat(task, subscription);
        next = Math.min(next, now + (mustEnd ? REPLY_LEAD_MS : callback.heartbeatMs));
      }
    }
    this.due = this.due <= now || next === Infinity ? next : Math.min(this.due, next);
  }
}
