import type { TaskEvent } from "../../protocol/model.ts";
import { isActive, isFinished, type TaskRecord, type TaskUpdate } from "../../protocol/model.ts";
import { statusOf, withoutUploads } from "../../protocol/view.ts";

/**
 * A stream's `cancel()` may never fire, and a paused task may never go on. So a stream is closed
 * after this long in a pause, and the Worker opens a new one if its client is still there.
 */
const PAUSED_LEASE_MS = 60_000;

interface OpenStream {
  taskId: string;
  /** Stays through questions, where others end with the turn. */
  untilFinished: boolean;
  controller: ReadableByteStreamController;
  lease?: ReturnType<typeof setTimeout>;
}

/** The open streams of a conversation. */
export class TaskStreams {
  readonly #streams = new Set<OpenStream>();

  has(taskId: string): boolean {
    return [...this.#streams].some((stream) => stream.taskId === taskId);
  }

  /**
   * The stream is returned at once, and starts when `taskId` is known. Reading the task and joining
   * happen in one tick, so no update falls between them.
   */
  open(taskId: Promise<string>, read: (id: string) => TaskRecord, untilFinished: boolean): ReadableStream<Uint8Array> {
    let stream: OpenStream | undefined;
    return new ReadableStream({
      type: "bytes",
      start: async (controller) => {
        const id = await taskId;
        const task = read(id);
        stream = { taskId: id, untilFinished, controller };
        this.#streams.add(stream);
        this.#write(stream, { task: withoutUploads(task) });
        if (isActive(task.state)) return;
        if (ends(stream, task)) this.#writeStatus(stream, task);
        else this.#lease(stream);
      },
      cancel: () => stream && this.#close(stream),
    });
  }

  send(taskId: string, update: TaskUpdate): void {
    for (const stream of this.#streams) if (stream.taskId === taskId) this.#write(stream, update);
  }

  sendStatus(task: TaskRecord): void {
    for (const stream of this.#streams) if (stream.taskId === task.id) this.#writeStatus(stream, task);
  }

  #writeStatus(stream: OpenStream, task: TaskRecord): void {
    const final = ends(stream, task);
    this.#write(stream, { status: statusOf(task), final });
    clearTimeout(stream.lease);
    if (final) this.#close(stream);
    else if (!isActive(task.state)) this.#lease(stream);
  }

  #lease(stream: OpenStream): void {
    stream.lease = setTimeout(() => this.#close(stream), PAUSED_LEASE_MS);
  }

  #write(stream: OpenStream, event: TaskEvent): void {
    try {
      stream.controller.enqueue(new TextEncoder().encode(`${JSON.stringify(event)}\n`));
    } catch {
      // The reader has left. The run goes on without it.
      this.#streams.delete(stream);
    }
  }

  #close(stream: OpenStream): void {
    clearTimeout(stream.lease);
    if (!this.#streams.delete(stream)) return;
    try {
      stream.controller.close();
    } catch {
      // Its reader closed it first.
    }
  }
}

const ends = (stream: OpenStream, { state }: TaskRecord): boolean =>
  stream.untilFinished ? isFinished(state) : !isActive(state);
