import type { ConversationState } from "./turns/state.ts";

/** A callback gets heartbeats through a sleep that ends within this time. */
const MAX_HEARTBEAT_SLEEP_MS = 900_000;

/** Tells each callback, such as Joule's, that its task is still working. */
export class Heartbeats {
  /** When the next heartbeats are due. After a restart that is at once. */
  due: number;
  readonly #state: ConversationState;

  constructor(state: ConversationState) {
    this.#state = state;
    this.due = state.turns.queue.length > 0 ? 0 : Infinity;
  }

  sendIfDue(): void {
    const { turns, tasks, pushConfigs } = this.#state;
    const longAsleep = (turns.wakeAt ?? 0) > Date.now() + MAX_HEARTBEAT_SLEEP_MS;
    const ids = longAsleep ? [] : turns.queue.flatMap(({ taskId }) => taskId ?? []);
    const next = Date.now() + Math.min(...ids.map((id) => pushConfigs.heartbeatMs(id)));
    const isDue = this.due <= Date.now();
    if (isDue) for (const id of ids) pushConfigs.heartbeat(tasks.get(id));
    if (isDue || next === Infinity || this.due === Infinity) this.due = next;
  }
}
