import type { RunnableConfig } from "@langchain/core/runnables";
import { INTERRUPT, type Interrupt, START, type StateSnapshot } from "@langchain/langgraph";
import { ERROR } from "@langchain/langgraph-checkpoint";
import type { LogEntry } from "../checkpoint/log.ts";
import type { TaskWrites, ThreadStore } from "../checkpoint/thread-store.ts";
import { STRUCTURED_RESPONSE } from "./upstream/compiled-graph.ts";
import { writtenItems } from "./upstream/private-names.ts";

/**
 * What one turn has left in its thread: everything stored past the row at which it started. A turn is judged by
 * this alone, so one that is picked up after a crash ends just as it would have.
 */
export class TurnCheckpoints {
  readonly #thread: ThreadStore;
  readonly #turnStartRow: number;

  readonly #forkedFrom: string | undefined;

  constructor(thread: ThreadStore, turnStartRow: number, forkedFrom?: string) {
    this.#forkedFrom = forkedFrom;
    this.#thread = thread;
    this.#turnStartRow = turnStartRow;
  }

  /** The checkpoint from which the turn started, if the thread had one. */
  origin(): RunnableConfig | undefined {
    const id = this.#forkedFrom ?? this.#thread.idAt(this.#turnStartRow);
    return id === undefined ? undefined : this.#thread.config("", id);
  }

  isEmpty(): boolean {
    return this.#thread.log.after(this.#turnStartRow).length === 0;
  }

  /**
   * Returns the state with only its unfinished tasks. A task's `result` does not show whether it has finished, because
   * a node may finish without writing to the state.
   */
  unfinished(state: StateSnapshot): StateSnapshot {
    const { checkpoint_ns = "", checkpoint_id } = state.config.configurable ?? {};
    const checkpoint = this.#thread.find(checkpoint_ns, checkpoint_id);
    const rows = checkpoint ? this.#thread.taskWrites(this.#thread.log.writesTo(checkpoint)) : [];
    return { ...state, tasks: state.tasks.filter(({ id }) => !isFinishedIn(rows, id)) };
  }

  /** Makes a test of whether a LangGraph task, at any depth, has finished in this turn. */
  finishedTasks(): (taskId: string) => boolean {
    const rows = this.#writes();
    return (taskId) => isFinishedIn(rows, taskId);
  }

  /** Whether it was this turn that stored a checkpoint. */
  stored({ configurable }: RunnableConfig): boolean {
    const row = this.#thread.find(configurable?.checkpoint_ns ?? "", configurable?.checkpoint_id);
    return row !== undefined && this.#isFromThisTurn(row);
  }

  /** Whether the turn's input is in the thread. */
  async hasInput(): Promise<boolean> {
    const rows = this.#thread.log
      .after(this.#turnStartRow)
      .filter((row) => row.ns === "" && row.task === null && this.#isFromThisTurn(row));
    const metadata = await Promise.all(rows.map((row) => this.#thread.metadata(row)));
    return metadata.some((entry) => entry.source === "input");
  }

  /** Whether any LangGraph task, at any depth, has stored something in this turn. */
  hasWrites(): boolean {
    return this.#writes().length > 0;
  }

  /**
   * Whether the task that raised an interrupt has stored anything since. If it has, it took the
   * answer, and LangGraph would apply a second copy to that task's next question. An error does not
   * count, because LangGraph stores no answer with it.
   */
  async hasAnswered(interruptId: string): Promise<boolean> {
    for (const { ns, id, task, writes } of this.#writes()) {
      if (writes.every(([channel]) => channel === ERROR)) continue;
      const checkpoint = this.#thread.find(ns, id);
      const writesBeforeTurn = checkpoint
        ? this.#thread.log.writesTo(checkpoint).filter((row) => row.seq <= this.#turnStartRow)
        : [];
      const raised = this.#thread
        .taskWrites(writesBeforeTurn.filter((row) => row.task === task))
        .flatMap(valuesOf(INTERRUPT));
      const interrupts = await Promise.all(raised.map((value) => this.#thread.decode<Interrupt[]>(value)));
      if (interrupts.flat().some((interrupt) => interrupt.id === interruptId)) return true;
    }
    return false;
  }

  /** The last structured response that the graph wrote in this turn. */
  async response(): Promise<unknown> {
    const writers = this.#writes().filter((row) => row.writes.some(([channel]) => channel === STRUCTURED_RESPONSE));
    const last = writers.findLast((row) => row.ns === "" && !echoesResponse(row, writers));
    return last && (await this.#thread.decode(valuesOf(STRUCTURED_RESPONSE)(last).at(-1)));
  }

  /** What the graph's own nodes wrote to `messages` in this turn, a list for each write. */
  async writtenMessages(): Promise<unknown[][]> {
    const encoded = this.#writes().flatMap((row) => (row.ns === "" ? valuesOf("messages")(row) : []));
    const values = await Promise.all(encoded.map((value) => this.#thread.decode(value)));
    return values.map(writtenItems);
  }

  /** A checkpoint belongs to the turn that first stored it, even if a later turn has stored an amended copy. */
  #isFromThisTurn({ since }: LogEntry): boolean {
    return (since ?? 0) > this.#turnStartRow;
  }

  #writes(): TaskWrites[] {
    return this.#thread.taskWrites(this.#thread.log.after(this.#turnStartRow));
  }
}

const isFinishedIn = (rows: TaskWrites[], taskId: string): boolean =>
  rows
    .findLast(({ task }) => task === taskId)
    ?.writes.every(([channel]) => channel !== INTERRUPT && channel !== ERROR) ?? false;

const valuesOf =
  (channel: string) =>
  ({ writes }: TaskWrites): unknown[] =>
    writes.filter(([name]) => name === channel).map(([, value]) => value);

/**
 * Whether a write only hands back the structured response that its node was given. That happens because a subgraph
 * returns its whole state, and so do some nodes.
 */
function echoesResponse(writer: TaskWrites, writers: TaskWrites[]): boolean {
  if (
    writer.path.endsWith(START) ||
    writer.writes.some(([channel, , handedBack]) => channel === STRUCTURED_RESPONSE && handedBack)
  )
    return true;
  const written = (row: TaskWrites): string => JSON.stringify(valuesOf(STRUCTURED_RESPONSE)(row));
  const subgraphWriters = writers.filter((row) => row.ns.includes(writer.task));
  return (
    subgraphWriters.some((row) => written(row) === written(writer)) &&
    subgraphWriters.every((row) => echoesResponse(row, writers))
  );
}
