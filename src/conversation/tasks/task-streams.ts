import { isActive, isFinished, type TaskEvent, type TaskRecord, type TaskUpdate } from "../../protocol/model.ts";
import { statusOf, withoutUploads } from "../../protocol/view.ts";

/**
 * An open stream keeps its object awake, and billed. So it is closed once its task has been paused
 * or asleep for this long, and the Worker asks now and then whether to open another.
 */
const IDLE_TIMEOUT_MS = 10_000;

interface OpenStream {
  taskId: string;
  /** If true, the stream stays open while the task waits for an answer. Otherwise it ends with the turn. */
  untilFinished: boolean;
  controller: ReadableByteStreamController;
  idleTimer?: ReturnType<typeof setTimeout>;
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
        if (isRunning(task)) return;
        if (shouldEnd(stream, task)) this.#writeStatus(stream, task);
        else this.#closeWhenIdle(stream);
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

  closeAll(taskId: string): void {
    for (const stream of this.#streams) if (stream.taskId === taskId) this.#close(stream);
  }

  #writeStatus(stream: OpenStream, task: TaskRecord): void {
    const final = shouldEnd(stream, task);
    this.#write(stream, { status: statusOf(task), final });
    clearTimeout(stream.idleTimer);
    if (final) this.#close(stream);
    else if (!isRunning(task)) this.#closeWhenIdle(stream);
  }

  #closeWhenIdle(stream: OpenStream): void {
    stream.idleTimer = setTimeout(() => this.#close(stream), IDLE_TIMEOUT_MS);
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
    clearTimeout(stream.idleTimer);
    if (!this.#streams.delete(stream)) return;
    try {
      stream.controller.close();
    } catch {
      // The reader has closed the stream already.
    }
  }
}

const isRunning = ({ state, wakeAt }: TaskRecord): boolean => isActive(state) && !wakeAt;

const shouldEnd = (stream: OpenStream, { state }: TaskRecord): boolean =>
  stream.untilFinished ? isFinished(state) : !isActive(state);
