import type { Suspension } from "../../graph/waits/run-waits.ts";
import { taskNotFound } from "../../protocol/errors.ts";
import type { Say } from "../../protocol/language.ts";
import { isFinished, type Message, type TaskRecord, type TaskState } from "../../protocol/model.ts";
import { textOf } from "../../protocol/parts.ts";
import { answerArtifact, answerOf, waitText } from "../../protocol/view.ts";
import type { PushConfigStore } from "../outbox/push-config-store.ts";
import type { TaskStore } from "./task-store.ts";
import { TaskStreams } from "./task-streams.ts";

/** The one place where a task changes, so that storage, streams and webhooks always agree. */
export class TaskManager {
  readonly streams = new TaskStreams();
  /** The running task, which is ahead of its stored copy. */
  running: TaskRecord | undefined;
  readonly #taskStore: TaskStore;
  readonly #pushConfigs: PushConfigStore;

  readonly #onChange: (id: string) => void;

  constructor(taskStore: TaskStore, pushConfigs: PushConfigStore, onChange: (id: string) => void) {
    this.#onChange = onChange;
    this.#taskStore = taskStore;
    this.#pushConfigs = pushConfigs;
  }

  find(id: string): TaskRecord | undefined {
    return this.running?.id === id ? this.running : this.#taskStore.get(id);
  }

  get(id: string): TaskRecord {
    const task = this.find(id);
    if (!task) throw taskNotFound(id);
    return task;
  }

  /** Stores a task without a change of state. */
  save(task: TaskRecord): void {
    this.#taskStore.save(task);
  }

  /** A task that waits stays working. */
  suspend(task: TaskRecord, { wakeAt, waitingFor: names, messages }: Suspension, say: Say): TaskRecord {
    const plain = [textOf(task.progress?.parts ?? []), waitText({ wakeAt, wait: { names } }, say)];
    const text = (messages.length > 0 ? messages : plain).filter(Boolean).join("\n\n");
    return this.#change({ ...task, wakeAt, wait: { names, text } }, "working");
  }

  /** Moves a task to a state, adds the message that goes with it, and tells everyone who is listening. */
  setState(before: TaskRecord, state: TaskState, message?: Message, limit?: number): TaskRecord {
    return this.#change({ ...before, wakeAt: undefined, wait: undefined }, state, message, limit);
  }

  #change(before: TaskRecord, state: TaskState, message?: Message, limit?: number): TaskRecord {
    const task: TaskRecord = {
      ...before,
      state,
      // Strictly rising, so that "newest first" has one answer.
      updatedAt: Math.max(Date.now(), this.#taskStore.updatedAt + 1),
      history: message ? [...before.history, message] : before.history,
      progress: undefined,
      draft: undefined,
      // The nodes of a failed task run again in its retry.
      ...(isFinished(state) && state !== "failed" && { chunkKeys: undefined, shown: undefined }),
    };
    this.#taskStore.save(task, limit);
    if (this.running?.id === task.id) this.running = undefined;
    this.#pushConfigs.notify(task);
    this.#sendAnswer(task, before.draft ?? "");
    this.streams.sendStatus(task);
    this.#onChange(task.id);
    return task;
  }

  /** Sends whatever makes the chunks add up to the stored answer. */
  #sendAnswer(task: TaskRecord, streamed: string): void {
    const parts = answerOf(task)?.parts;
    if (!parts && !streamed) return;
    const [first = { text: "" }, ...rest] = parts ?? [];
    const append = streamed !== "" && "text" in first && first.text.startsWith(streamed);
    const head = append ? { text: first.text.slice(streamed.length) } : first;
    this.streams.send(task.id, { artifact: answerArtifact([head, ...rest]), append, lastChunk: true });
  }
}
