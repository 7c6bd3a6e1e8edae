import type { Agent } from "../agent.ts";
import type { TaskFilter } from "../protocol/dialect.ts";
import { ProtocolError, taskNotFound } from "../protocol/errors.ts";
import { isFinished, type PushConfig, type TaskRecord } from "../protocol/model.ts";
import type { Bindings } from "../settings.ts";
import type { Database } from "../storage/database.ts";
import { type TaskPage, taskPage } from "../storage/task-pages.ts";
import { ALIAS_PREFIX, admit, type Submission } from "./admission.ts";
import { Runner } from "./runner.ts";
import { openStores, type Stores } from "./stores.ts";
import { type Subscription, withoutSecrets } from "./subscriptions.ts";
import type { QueuedTurn } from "./turns.ts";
import { Upkeep } from "./upkeep.ts";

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
    this.#stores = openStores(db, env);
    this.upkeep = new Upkeep(ctx, env, this.#stores, agent.retentionDays);
    this.#runner = new Runner(this.#stores, {
      program: (request) => agent.program(env, request),
      deadlineSeconds: agent.deadlineSeconds,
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

  async send(submission: Submission, blocking: boolean): Promise<TaskRecord> {
    const turn = this.#admit(submission);
    if (typeof turn === "string") return this.get(turn);
    if (blocking) return this.#stores.turns.outcome(turn);
    this.upkeep.index();
    return this.get(turn.taskId ?? turn.addressed ?? "");
  }

  stream(submission: Submission): ReadableStream<Uint8Array> {
    const turn = this.#admit(submission);
    return this.#watch(typeof turn === "string" ? Promise.resolve(turn) : this.#stores.turns.taskId(turn), false);
  }

  subscribe(id: string, options: { untilFinished: boolean; refuseFinished: boolean }): ReadableStream<Uint8Array> {
    const { state } = this.get(id);
    if (options.refuseFinished && isFinished(state)) {
      throw new ProtocolError(
        "UNSUPPORTED_OPERATION",
        `Task ${id} is ${state} and has no more updates. Get it instead.`,
      );
    }
    return this.#watch(Promise.resolve(id), options.untilFinished);
  }

  get(id: string): TaskRecord {
    return this.#stores.board.get(id);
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
    this.#stores.subscriptions.addLate(this.get(id), subscription);
    this.upkeep.proceed();
    return withoutSecrets(subscription).config;
  }

  listPush(id: string): PushConfig[] {
    return this.#stores.subscriptions.of(this.get(id).id).map((subscription) => withoutSecrets(subscription).config);
  }

  deletePush(id: string, configId: string): void {
    this.#stores.subscriptions.remove(this.get(id).id, configId);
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
