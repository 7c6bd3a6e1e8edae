import type { Agent } from "../agent.ts";
import { runProcedure } from "../procedures.ts";
import type { TaskFilter } from "../protocol/dialect.ts";
import { ProtocolError, taskNotFound } from "../protocol/errors.ts";
import { isFinished, type PushConfig, type Task, type TaskRecord } from "../protocol/model.ts";
import { asWorking, viewTask } from "../protocol/view.ts";
import type { Bindings } from "../settings.ts";
import type { Database } from "../storage/database.ts";
import { type TaskPage, taskPage } from "../storage/task-pages.ts";
import { ALIAS_PREFIX, admit, type Preview, preview, type Submission } from "./admission.ts";
import { Runner } from "./runner.ts";
import { openStores, type Stores } from "./stores.ts";
import { type Subscription, withoutSecrets } from "./subscriptions.ts";
import type { QueuedTurn } from "./turns.ts";
import { COLLECT_TEXT } from "./uncollected.ts";
import { Upkeep } from "./upkeep.ts";

/** The promise's value, or nothing if the time comes first. */
async function until<T>(time: number | undefined, promise: Promise<T>): Promise<T | undefined> {
  if (time === undefined) return promise;
  const late = Promise.withResolvers<undefined>();
  const timer = setTimeout(late.resolve, time - Date.now());
  return Promise.race([promise, late.promise]).finally(() => clearTimeout(timer));
}

/** One caller's conversation: every A2A operation, once and in no dialect. Each is safe to call again. */
export class Conversation {
  readonly upkeep: Upkeep;
  readonly #ctx: DurableObjectState;
  readonly #agent: Agent;
  readonly #stores: Stores;
  readonly #runner: Runner;

  constructor(ctx: DurableObjectState, env: Bindings, db: Database, agent: Agent) {
    this.#ctx = ctx;
    this.#agent = agent;
    this.#stores = openStores(db, env, agent);
    this.upkeep = new Upkeep(ctx, env, this.#stores, agent.retentionDays);
    this.#runner = new Runner(this.#stores, {
      agent,
      env,
      changed: () => {
        this.upkeep.proceed();
        this.upkeep.index();
      },
    });
    this.resume();
  }

  /** Picks up whatever a crash left in the queue. */
  resume(): void {
    if (this.#stores.turns.queue.length > 0) this.#ctx.waitUntil(this.#runner.drain());
  }

  /** A blocking send that is not over at `replyBy` leaves its outcome for the next message to collect. */
  async send(
    submission: Submission,
    { blocking, replyBy }: { blocking: boolean; replyBy?: number },
  ): Promise<TaskRecord> {
    const { turns, board, uncollected } = this.#stores;
    const turn = this.#admit(submission);
    if (typeof turn === "string") return this.get(turn);
    const outcome = blocking ? await until(replyBy, turns.outcome(turn)) : undefined;
    if (outcome) {
      uncollected.shown(outcome.id);
      return outcome;
    }
    this.upkeep.index();
    const task = board.get(turn.taskId ?? turn.addressed ?? "");
    if (!blocking) return task;
    uncollected.add(turn.key);
    return asWorking({ ...task, state: "working" }, COLLECT_TEXT);
  }

  stream(submission: Submission): ReadableStream<Uint8Array> {
    const turn = this.#admit(submission);
    return this.#watch(typeof turn === "string" ? Promise.resolve(turn) : this.#stores.turns.taskId(turn), false);
  }

  subscribe(id: string, options: { untilFinished: boolean; refuseFinished: boolean }): ReadableStream<Uint8Array> {
    const { state } = this.#stores.board.get(id);
    if (options.refuseFinished && isFinished(state)) {
      throw new ProtocolError(
        "UNSUPPORTED_OPERATION",
        `Task ${id} is ${state} and has no more updates. Get it instead.`,
      );
    }
    return this.#watch(Promise.resolve(id), options.untilFinished);
  }

  get(id: string): TaskRecord {
    const task = this.#stores.board.get(id);
    this.#stores.uncollected.shown(id);
    return task;
  }

  /** A task as a list shows it. It is cut down here, as a page of whole tasks may not fit in the Worker's memory. */
  listed(id: string, options: { historyLength?: number; includeArtifacts?: boolean }): Task {
    const task = viewTask(this.#stores.board.get(id), options.historyLength);
    return { ...task, artifacts: options.includeArtifacts ? (task.artifacts ?? []) : undefined };
  }

  /** Refuses an unknown task, without showing a known one. */
  require(id: string): void {
    this.#stores.board.get(id);
  }

  /** The id of the latest task that a pre-0.3 caller gave this name. */
  resolveAlias(alias: string): string {
    const id = this.#stores.db.get<string>(ALIAS_PREFIX + alias);
    if (id === undefined) throw taskNotFound(alias);
    return id;
  }

  list(filter: TaskFilter): TaskPage {
    return taskPage(this.#stores.db, filter);
  }

  cancel(id: string, requestId: string): TaskRecord {
    const task = this.get(id);
    if (!isFinished(task.state)) return this.#runner.cancel({ ...task, canceledBy: requestId });
    if (task.canceledBy === requestId) return task;
    throw new ProtocolError("TASK_NOT_CANCELABLE", `Task ${id} is already ${task.state}, so it cannot be canceled.`);
  }

  /** Cancels every open task, the last in the queue first, so that none of them starts. */
  cancelAll(): void {
    const { turns, facts } = this.#stores;
    for (const turn of turns.queue.toReversed()) this.#runner.cancelTurn(turn);
    if (facts.current.pause) this.#runner.cancel(this.get(facts.current.pause.taskId));
  }

  setPush(id: string, subscription: Subscription): PushConfig {
    const task = this.#stores.board.get(id);
    this.#stores.subscriptions.addLate(task, subscription);
    if (isFinished(task.state)) this.#stores.uncollected.shown(id);
    this.upkeep.proceed();
    return withoutSecrets(subscription).config;
  }

  listPush(id: string): PushConfig[] {
    this.require(id);
    return this.#stores.subscriptions.of(id).map((subscription) => withoutSecrets(subscription).config);
  }

  deletePush(id: string, configId: string): void {
    this.require(id);
    this.#stores.subscriptions.remove(id, configId);
  }

  preview(submission: Submission): Preview {
    return preview(this.#stores, submission);
  }

  runProcedure(name: string, args: unknown): unknown {
    return runProcedure(this.#stores.jobs.place, name, args);
  }

  #admit(submission: Submission): QueuedTurn | string {
    const { queue } = this.#stores.turns;
    const waiting = queue.length;
    const turn = admit(this.#stores, submission, this.#agent.maxQueuedMessages);
    if (typeof turn === "string" || queue.length === waiting) return turn;
    this.upkeep.proceed();
    this.#ctx.waitUntil(this.#runner.drain(turn));
    return turn;
  }

  #watch(id: Promise<string>, untilFinished: boolean): ReadableStream<Uint8Array> {
    return this.#stores.board.watchers.open(id, (known) => this.get(known), untilFinished);
  }
}
