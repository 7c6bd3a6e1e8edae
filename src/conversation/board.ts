import { taskNotFound } from "../protocol/errors.ts";
import { ANONYMOUS, type Message, type TaskRecord, type TaskState } from "../protocol/model.ts";
import { answerArtifact, answerOf } from "../protocol/view.ts";
import type { Facts } from "./facts.ts";
import type { Subscriptions } from "./subscriptions.ts";
import type { Tasks } from "./tasks.ts";
import { Watchers } from "./watchers.ts";

/** The one place where a task changes, so that storage, streams and webhooks always agree. */
export class Board {
  readonly watchers = new Watchers();
  /** The running task, which is ahead of its stored copy. */
  live: TaskRecord | undefined;
  readonly #tasks: Tasks;
  readonly #facts: Facts;
  readonly #subscriptions: Subscriptions;

  constructor(tasks: Tasks, facts: Facts, subscriptions: Subscriptions) {
    this.#tasks = tasks;
    this.#facts = facts;
    this.#subscriptions = subscriptions;
  }

  find(id: string): TaskRecord | undefined {
    return this.live?.id === id ? this.live : this.#tasks.get(id);
  }

  get(id: string): TaskRecord {
    const task = this.find(id);
    if (!task) throw taskNotFound(id);
    return task;
  }

  /** Stores a task without a change of state. */
  save(task: TaskRecord, limit?: number): void {
    // Anonymous callers cannot list across conversations, so they have no index.
    this.#tasks.save(task, { index: this.#facts.current.callerId !== ANONYMOUS.id, limit });
  }

  /** Moves a task to a state, adds the message that goes with it, and tells everyone who is listening. */
  move(before: TaskRecord, state: TaskState, message?: Message, limit?: number): TaskRecord {
    const task: TaskRecord = {
      ...before,
      state,
      // Strictly rising, so that "newest first" has one answer.
      updatedAt: Math.max(Date.now(), this.#tasks.updatedAt + 1),
      history: message ? [...before.history, message] : before.history,
      progress: undefined,
      draft: undefined,
    };
    this.save(task, limit);
    if (this.live?.id === task.id) this.live = undefined;
    this.#subscriptions.notify(task);
    this.#sendAnswer(task, before.draft ?? "");
    this.watchers.sendStatus(task);
    return task;
  }

  /** Sends whatever makes the chunks add up to the stored answer. */
  #sendAnswer(task: TaskRecord, streamed: string): void {
    const parts = answerOf(task)?.parts;
    if (!parts && !streamed) return;
    const [first = { text: "" }, ...rest] = parts ?? [];
    const append = streamed !== "" && "text" in first && first.text.startsWith(streamed);
    const head = append ? { text: first.text.slice(streamed.length) } : first;
    this.watchers.send(task.id, { artifact: answerArtifact([head, ...rest]), append, lastChunk: true });
  }
}
