import { isActive, isFinished, type TaskRecord, type Update } from "../protocol/model.ts";
import { streamedStatus } from "../protocol/view.ts";

/** A line of a stream from a conversation: the task so far, and then its updates. */
export type WatchEvent = { task: TaskRecord } | Update;

/**
 * A stream's `cancel()` may never fire, and a paused task may never go on. So a stream is closed
 * after this long in a pause, and the Worker opens a new one if its client is still there.
 */
const PAUSED_LEASE_MS = 60_000;

interface Watcher {
  taskId: string;
  /** Stays through questions, where others end with the turn. */
  untilFinished: boolean;
  controller: ReadableByteStreamController;
  lease?: ReturnType<typeof setTimeout>;
}

/** The open streams of a conversation. */
export class Watchers {
  readonly #watchers = new Set<Watcher>();

  has(taskId: string): boolean {
    return [...this.#watchers].some((watcher) => watcher.taskId === taskId);
  }

  /**
   * The stream is returned at once, and starts when `taskId` is known. Reading the task and joining
   * happen in one tick, so no update falls between them.
   */
  open(taskId: Promise<string>, read: (id: string) => TaskRecord, untilFinished: boolean): ReadableStream<Uint8Array> {
    let watcher: Watcher | undefined;
    return new ReadableStream({
      type: "bytes",
      start: async (controller) => {
        const id = await taskId;
        const task = read(id);
        watcher = { taskId: id, untilFinished, controller };
        this.#watchers.add(watcher);
        this.#write(watcher, { task });
        if (isActive(task.state)) return;
        if (ends(watcher, task)) this.#writeStatus(watcher, task);
        else this.#lease(watcher);
      },
      cancel: () => watcher && this.#close(watcher),
    });
  }

  send(taskId: string, update: Update): void {
    for (const watcher of this.#watchers) if (watcher.taskId === taskId) this.#write(watcher, update);
  }

  sendStatus(task: TaskRecord): void {
    for (const watcher of this.#watchers) if (watcher.taskId === task.id) this.#writeStatus(watcher, task);
  }

  #writeStatus(watcher: Watcher, task: TaskRecord): void {
    const final = ends(watcher, task);
    this.#write(watcher, { status: streamedStatus(task), final });
    clearTimeout(watcher.lease);
    if (final) this.#close(watcher);
    else if (!isActive(task.state)) this.#lease(watcher);
  }

  #lease(watcher: Watcher): void {
    watcher.lease = setTimeout(() => this.#close(watcher), PAUSED_LEASE_MS);
  }

  #write(watcher: Watcher, event: WatchEvent): void {
    try {
      watcher.controller.enqueue(new TextEncoder().encode(`${JSON.stringify(event)}\n`));
    } catch {
      // The reader has left. The run goes on without it.
      this.#watchers.delete(watcher);
    }
  }

  #close(watcher: Watcher): void {
    clearTimeout(watcher.lease);
    if (!this.#watchers.delete(watcher)) return;
    try {
      watcher.controller.close();
    } catch {
      // Its reader closed it first.
    }
  }
}

const ends = (watcher: Watcher, { state }: TaskRecord): boolean =>
  watcher.untilFinished ? isFinished(state) : !isActive(state);
