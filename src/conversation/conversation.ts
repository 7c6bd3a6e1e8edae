import { CheckpointLog } from "../checkpoint/log.ts";
import { toPortable } from "../checkpoint/portable.ts";
import type { AgentConfig } from "../config/resolve-options.ts";
import { isPlainCancel } from "../graph/interrupts/plain-cancel.ts";
import type { AdmissionPreview } from "../plugin/hooks.ts";
import { runProcedure } from "../plugin/procedures.ts";
import type { TaskFilter } from "../protocol/dialect.ts";
import { ProtocolError, taskNotFound } from "../protocol/errors.ts";
import { isFinished, isWaiting, type PushConfig, type Task, type TaskRecord } from "../protocol/model.ts";
import { asWorking, type ListOptions, viewListed } from "../protocol/view.ts";
import type { Bindings } from "../rpc/bindings.ts";
import type { Database } from "../sqlite/database.ts";
import type { TaskPage } from "../sqlite/task-pages.ts";
import { jsonBytes } from "../util/json.ts";
import { until } from "../util/until.ts";
import { eraseConversation } from "./erase.ts";
import { type PushSubscription, withoutSecrets } from "./outbox/push-config-store.ts";
import { Scheduler } from "./scheduler.ts";
import { ALIAS_PREFIX } from "./turns/addressing.ts";
import { admitMessage, joinTurn, previewAdmission } from "./turns/admission.ts";
import { turnCanceledBy } from "./turns/cancel-message.ts";
import { withNotRunNote } from "./turns/deferred-replies.ts";
import type { QueuedTurn } from "./turns/queue.ts";
import { admitRetry, type RetryRequest } from "./turns/retry.ts";
import { TurnRunner } from "./turns/runner.ts";
import { type SentSignal, storeSignal, wakeIfSignaled } from "./turns/signal.ts";
import { type ConversationState, openState } from "./turns/state.ts";
import type { Submission } from "./turns/submission.ts";
import { wakeWatchers } from "./watchers.ts";

/** A blocking send waits through sleeps that end within this time of its start. */
const MAX_BLOCKING_SLEEP_MS = 20_000;

const MAX_INDEX_WAIT_MS = 1000;

/** A blocking send that is not over at `replyBy` leaves its outcome for the next message to collect. */
export type Wait = { blocking: boolean; replyBy?: number };

/** One caller's conversation: its A2A operations, once and in no dialect. Each is safe to call again. */
export class Conversation {
  readonly scheduler: Scheduler;
  readonly #ctx: DurableObjectState;
  readonly #agent: AgentConfig;
  readonly #state: ConversationState;
  readonly #runner: TurnRunner;

  constructor(ctx: DurableObjectState, env: Bindings, db: Database, agent: AgentConfig) {
    this.#ctx = ctx;
    this.#agent = agent;
    this.#state = openState(ctx.id.toString(), db, env, agent, (id) => wakeWatchers(ctx, id));
    this.scheduler = new Scheduler(ctx, this.#state, agent.retentionDays);
    this.#runner = new TurnRunner(this.#state, {
      agent,
      env,
      schedule: () => this.scheduler.schedule(),
      onChange: () => {
        this.scheduler.schedule();
        this.scheduler.updateIndex();
      },
    });
    this.resume();
  }

  /** Picks up whatever a crash left in the queue. */
  resume(): void {
    if (this.#state.turns.queue.length > 0) this.#ctx.waitUntil(this.#runner.drain());
  }

  async send(submission: Submission, wait: Wait): Promise<TaskRecord> {
    const { turns, deferredReplies } = this.#state;
    const { turn, message, callKind } = submission;
    const task = await this.#submitAndWait(submission, wait);
    // The owner's code may list the caller's tasks next, and expects to find this one.
    if (turn.byOwner) await this.#indexed();
    if (callKind === "other") return task;
    const say = this.#state.sayFor(turn);
    const reply = wait.blocking ? deferredReplies.withEarlierOutcomes(task, callKind, say) : task;
    const isAnswered = task.state === "canceled" && isPlainCancel(message.parts);
    return turns.joinedKey(turn.key) && !isAnswered ? withNotRunNote(reply, message, say) : reply;
  }

  signal(id: string, signal: SentSignal): TaskRecord {
    const task = this.#state.tasks.get(id);
    storeSignal(this.#state, task, signal);
    wakeIfSignaled(this.#state, task);
    this.scheduler.schedule();
    this.resume();
    return this.#state.tasks.get(id);
  }

  async retry(id: string, request: RetryRequest, { blocking }: Wait): Promise<TaskRecord> {
    const { turns, tasks } = this.#state;
    const wasIdle = turns.queue.length === 0;
    const turn = admitRetry(this.#state, id, request);
    if (typeof turn === "string") return tasks.get(turn);
    this.scheduler.schedule();
    if (wasIdle) this.#ctx.waitUntil(this.#runner.drain(turn));
    const outcome = blocking ? await this.#outcomeOf(turn) : undefined;
    await this.#indexed();
    return outcome ?? tasks.get(turn.taskId ?? "");
  }

  /** The wait is short, so that an index which is out of reach holds up no turn. */
  async #indexed(): Promise<void> {
    await until(Date.now() + MAX_INDEX_WAIT_MS, this.scheduler.updateIndex());
  }

  /** Gives nothing if the turn begins a long wait. */
  async #outcomeOf(turn: QueuedTurn): Promise<TaskRecord | undefined> {
    const [{ turns }, limit] = [this.#state, Date.now() + MAX_BLOCKING_SLEEP_MS];
    const outcome = await Promise.race([turns.outcome(turn), turns.sleepsPast(turn, limit)]);
    // The node that sent the message goes on now, so the turn may later send to that conversation.
    if (!outcome && turn.waitingConversations) turns.update(Object.assign(turn, { waitingConversations: undefined }));
    return outcome;
  }

  async #submitAndWait(submission: Submission, { blocking, replyBy }: Wait): Promise<TaskRecord> {
    const { tasks, deferredReplies } = this.#state;
    const turn = this.#admit(submission);
    const { byOwner } = submission.turn;
    if (typeof turn === "string") return this.get(turn, byOwner);
    const outcome = blocking ? await until(replyBy, this.#outcomeOf(turn)) : undefined;
    if (outcome) {
      if (!byOwner) deferredReplies.markDelivered(outcome.id);
      return outcome;
    }
    this.scheduler.updateIndex();
    const task = tasks.get(turn.taskId ?? turn.addressed ?? "");
    if (!blocking || replyBy === undefined) return task;
    deferredReplies.add(turn.key, submission.callKind);
    // A stream that its reader has left would count as having delivered the outcome. Any other is opened again.
    tasks.streams.closeAll(task.id);
    return asWorking({ ...task, state: "working" }, this.#state.sayFor(submission.turn)("comeBack"));
  }

  stream(submission: Submission): ReadableStream<Uint8Array> {
    const turn = this.#admit(submission);
    return this.#watch(typeof turn === "string" ? Promise.resolve(turn) : this.#state.turns.taskId(turn), false);
  }

  /** Admits a message, and runs a procedure before its turn has reported anything. */
  sendAndRun(submission: Submission, name: string, args: unknown): unknown {
    this.#admit(submission);
    return this.runProcedure(name, args);
  }

  /** A turn that is over stays as it is. */
  cancelTurn(key: string): void {
    const turn = this.#state.turns.find(key);
    if (typeof turn === "object") this.#runner.cancelTurn(turn);
  }

  subscribe(id: string, options: { untilFinished: boolean; refuseFinished: boolean }): ReadableStream<Uint8Array> {
    const { state } = this.#state.tasks.get(id);
    if (options.refuseFinished && isFinished(state)) {
      throw new ProtocolError(
        "UNSUPPORTED_OPERATION",
        `Task ${id} is ${state} and has no more updates. Get it instead.`,
      );
    }
    return this.#watch(Promise.resolve(id), options.untilFinished);
  }

  /** What the owner's code reads has not been delivered to the caller. */
  get(id: string, byOwner = false): TaskRecord {
    const task = this.#state.tasks.get(id);
    if (!byOwner) this.#state.deferredReplies.markDelivered(id);
    return task;
  }

  /** The graph's `values` and `next`, in portable form. */
  async graphState(): Promise<string> {
    const { meta, db, pluginStorage } = this.#state;
    const config = { configurable: { thread_id: meta.current.contextId } };
    const isEmpty = CheckpointLog.end(db) === 0;
    const { values, next } = isEmpty
      ? { values: {}, next: [] }
      : await (await pluginStorage.storage.graph()).getState(config);
    return toPortable({ values, next });
  }

  /** Until when a task will stay as it was at `updatedAt`, unless its caller acts. Asking does not keep the object awake. */
  idleUntil(id: string, updatedAt: number): number {
    const task = this.#state.tasks.get(id);
    if (task.updatedAt !== updatedAt) return 0;
    return task.wakeAt ?? (isWaiting(task.state) ? Number.MAX_SAFE_INTEGER : 0);
  }

  /** A task as a list shows it, unless it is larger than `maxBytes`. A page of whole tasks may not fit in memory. */
  listed(id: string, options: ListOptions & { maxBytes?: number }): Task | "larger" {
    const task = viewListed(this.#state.tasks.get(id), options);
    return jsonBytes(task) > (options.maxBytes ?? Infinity) ? "larger" : task;
  }

  /** Refuses an unknown task, without showing a known one. */
  require(id: string): void {
    this.#state.tasks.get(id);
  }

  /** The id of the latest task that a pre-0.3 caller gave this name. */
  resolveAlias(alias: string): string {
    const id = this.#state.db.get<string>(ALIAS_PREFIX + alias);
    if (id === undefined) throw taskNotFound(alias);
    return id;
  }

  list(filter: TaskFilter): TaskPage {
    return this.#state.taskStore.list(filter);
  }

  taskIdsAfter(id: string): string[] {
    return this.#state.taskStore.idsAfter(id, 1000);
  }

  cancel(id: string, requestId: string, byOwner = false): TaskRecord {
    const task = this.get(id, byOwner);
    if (!isFinished(task.state)) {
      this.#runner.cancel({ ...task, canceledBy: requestId });
      return this.get(id, byOwner);
    }
    if (task.canceledBy === requestId) return task;
    throw new ProtocolError("TASK_NOT_CANCELABLE", `Task ${id} is already ${task.state}, so it cannot be canceled.`);
  }

  /** Deletes the conversation. Its open tasks are canceled first. */
  async erase(): Promise<void> {
    this.#runner.cancelAll();
    for (const id of this.#state.taskStore.waitingIds()) this.#runner.cancel(this.get(id));
    await eraseConversation(this.#state);
  }

  setPush(id: string, subscription: PushSubscription): PushConfig {
    const task = this.#state.tasks.get(id);
    this.#state.pushConfigs.addLate(task, subscription, isFinished(task.state));
    if (isFinished(task.state)) this.#state.deferredReplies.markDelivered(id);
    this.scheduler.schedule();
    return withoutSecrets(subscription).config;
  }

  listPush(id: string): PushConfig[] {
    this.require(id);
    return this.#state.pushConfigs.of(id).map((subscription) => withoutSecrets(subscription).config);
  }

  deletePush(id: string, configId: string): void {
    this.require(id);
    this.#state.pushConfigs.remove(id, configId);
  }

  preview(submission: Submission): AdmissionPreview {
    return previewAdmission(this.#state, submission);
  }

  /** Whether the conversation holds any message of its caller's but the one with this id. */
  hasGoneOn(messageId: string): boolean {
    const [first, second] = this.#state.taskStore.idsAfter("", 2);
    const history = first ? this.#state.tasks.get(first).history : [];
    return (
      second !== undefined || history.some((message) => message.role === "user" && message.messageId !== messageId)
    );
  }

  runProcedure(name: string, args: unknown): unknown {
    return runProcedure(this.#state.pluginStorage.storage, name, args);
  }

  #admit(submission: Submission): QueuedTurn | string {
    const canceled = turnCanceledBy(this.#state, submission);
    if (canceled) {
      joinTurn(this.#state, submission, canceled.key, canceled);
      this.#runner.cancelTurn(canceled);
    }
    if (submission.ifBusy === "cancel" && !this.#state.turns.find(submission.turn.key)) this.#runner.cancelAll();
    const { queue } = this.#state.turns;
    const waiting = queue.length;
    let turn: QueuedTurn | string;
    try {
      turn = admitMessage(this.#state, submission, this.#agent.maxQueuedMessages);
    } finally {
      // A message that could not be stored has no use for the place that it took.
      if (queue.length === 0) this.#state.place.release();
    }
    const isNew = typeof turn !== "string" && queue.length > waiting;
    if (isNew || submission.subscription) this.scheduler.schedule();
    if (isNew) this.#ctx.waitUntil(this.#runner.drain(queue.at(-1)));
    return turn;
  }

  #watch(id: Promise<string>, untilFinished: boolean): ReadableStream<Uint8Array> {
    return this.#state.tasks.streams.open(id, (known) => this.get(known), untilFinished);
  }
}
