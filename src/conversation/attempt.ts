import type { Agent } from "../agent.ts";
import { SqliteSaver } from "../checkpoint/saver.ts";
import type { Usage } from "../graph/observer.ts";
import type { Ending } from "../graph/outcome.ts";
import { Run, type RunResult } from "../graph/run.ts";
import type { TurnRequest } from "../graph/turn.ts";
import type { Host } from "../procedures.ts";
import { isWaiting, type Metadata, type TaskRecord } from "../protocol/model.ts";
import { ownText } from "../protocol/parts.ts";
import type { Bindings } from "../settings.ts";
import { LiveTask } from "./live-task.ts";
import type { Stores } from "./stores.ts";
import type { QueuedTurn } from "./turns.ts";

/** A turn that gets no further in this many attempts is what kills its object. */
const MAX_STUCK_ATTEMPTS = 4;

/** So is one that needs this many, even if each gets a step further. */
const MAX_ATTEMPTS = 20;

export interface Surroundings {
  agent: Agent;
  env: Bindings;
  /** Called whenever a task has moved, or there is something to send. */
  changed(): void;
}

/** A reason for a failure that the caller may read. */
export class Stopped extends Error {}

/** One attempt at a turn: its plugins and its graph, under a deadline. */
export class Attempt {
  readonly turn: QueuedTurn;
  readonly since = Date.now();
  /** For the turn's reply. */
  metadata: Metadata | undefined;
  usage: Usage | undefined;
  readonly #stores: Stores;
  readonly #surroundings: Surroundings;
  readonly #task: TaskRecord;
  readonly #live: LiveTask;
  readonly #host: Host;
  readonly #abort = new AbortController();

  constructor(stores: Stores, surroundings: Surroundings, turn: QueuedTurn, task: TaskRecord) {
    this.turn = turn;
    this.#stores = stores;
    this.#surroundings = surroundings;
    this.#task = task;
    this.#live = new LiveTask(stores.board, task);
    this.#host = stores.jobs.hostFor(task.id, () => this.#live.requireRunning(), surroundings.changed);
  }

  /** False once the task has moved on without it. */
  get running(): boolean {
    return this.#live.running;
  }

  stop(reason: unknown): void {
    this.#abort.abort(reason);
  }

  async run(): Promise<RunResult> {
    const { deadlineSeconds } = this.#surroundings.agent;
    const { signal } = this.#abort;
    const overdue = (): void => this.stop(new Stopped(`It ran past its deadline of ${deadlineSeconds} seconds.`));
    const deadline = setTimeout(overdue, deadlineSeconds * 1000);
    const stopped = new Promise<never>((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    // The race frees the queue from a node that ignores its signal.
    return Promise.race([stopped, this.#begin()]).finally(() => clearTimeout(deadline));
  }

  async #begin(): Promise<RunResult> {
    const { attempts = 0, stuck = 0 } = this.turn.started ?? {};
    if (stuck > MAX_STUCK_ATTEMPTS || attempts > MAX_ATTEMPTS) {
      throw new Stopped("It crashed the agent again and again, and was given up.");
    }
    const { messageId, parts, metadata = {}, referenceTaskIds = [] } = this.#stores.turns.message(this.turn);
    const { caller, extensions, requestId, traceparent } = this.turn;
    const ids = { contextId: this.#task.contextId, taskId: this.#task.id, messageId, referenceTaskIds, requestId };
    // An attempt that kills the object must already have been counted.
    await this.#stores.db.sync();
    return this.#runFrom(0, { ...ids, traceparent, caller, text: ownText(parts), parts, metadata, extensions });
  }

  #runFrom(index: number, request: TurnRequest): Promise<RunResult> {
    const plugin = this.#surroundings.agent.plugins[index];
    if (!plugin) return this.#runGraph(request);
    const { key, attachment } = this.turn;
    const annotate = (metadata: Metadata): void => {
      this.metadata = metadata;
    };
    const turn = { request, key, attachment, host: this.#host, signal: this.#abort.signal, annotate };
    return plugin.run({ ...turn, skip: (ending) => this.#skip(ending) }, (changed) =>
      this.#runFrom(index + 1, changed),
    );
  }

  #skip(ending: Ending): RunResult {
    const { pause, abandoned } = this.#stores.facts.current;
    return pause && !isWaiting(ending.state) ? { ending, abandoned: true } : { ending, pause, abandoned };
  }

  async #runGraph(request: TurnRequest): Promise<RunResult> {
    const { agent, env } = this.#surroundings;
    const { signal } = this.#abort;
    const { pause, abandoned = false } = this.#stores.facts.current;
    const program = await agent.program(env, request);
    signal.throwIfAborted();
    const saver = new SqliteSaver(this.#stores.db, () => this.#live.beforeCheckpoint());
    const mark = this.turn.started?.mark ?? 0;
    const run = new Run(program, {
      request,
      saver,
      mark,
      pause,
      abandoned,
      audience: this.#live,
      host: this.#host,
      signal,
    });
    this.usage = run.usage;
    return run.finish();
  }
}
