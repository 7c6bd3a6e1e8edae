import { aliasClaimAt } from "../account/claim.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { ANONYMOUS } from "../protocol/model.ts";
import type { Bindings } from "../rpc/bindings.ts";
import { TaskIndexer } from "./tasks/task-indexer.ts";
import { ALIAS_PREFIX } from "./turns/addressing.ts";
import type { ConversationState } from "./turns/state.ts";

/** How soon after a crash unfinished work is picked up. */
const WATCHDOG_MS = 10_000;

/** A callback gets heartbeats through a sleep that ends within this time. */
const MAX_HEARTBEAT_SLEEP_MS = 900_000;

const GRACE_MS = 3000;

const DAY_MS = 86_400_000;

/** What a conversation does without being asked: it sets its alarm, sends its outbox, feeds the index and expires. */
export class Scheduler {
  readonly #ctx: DurableObjectState;
  readonly #env: Bindings;
  readonly #state: ConversationState;
  readonly #retentionMs: number;
  readonly #indexer: TaskIndexer;
  #armedFor = Infinity;
  #erased = false;
  /** When callbacks are next told that their tasks are still working. After a restart that is at once. */
  #heartbeatAt: number;

  constructor(ctx: DurableObjectState, env: Bindings, conversation: ConversationState, retentionDays: number) {
    this.#ctx = ctx;
    this.#env = env;
    this.#state = conversation;
    this.#retentionMs = retentionDays * DAY_MS;
    this.#heartbeatAt = conversation.turns.queue.length > 0 ? 0 : Infinity;
    this.#indexer = new TaskIndexer(env, conversation.taskStore, conversation.meta);
  }

  get expired(): boolean {
    const { turns, outbox } = this.#state;
    return turns.queue.length === 0 && !outbox.holdsEssentials && this.#expiry() <= Date.now();
  }

  /** Sends what is due and sets the alarm. Call it in the same tick as a change, so that both are stored together. */
  schedule(): void {
    if (this.#erased) return;
    this.#sendHeartbeats();
    for (const attempt of this.#state.outbox.send()) this.#ctx.waitUntil(attempt.then(() => this.schedule()));
    const due = this.#nextAlarm();
    // Setting the alarm is a row written, and one that rings early only sets the next. But none may disturb a sleep.
    if (this.#state.turns.wakeAt ? due === this.#armedFor : due >= this.#armedFor) return;
    this.#armedFor = due;
    void this.#ctx.storage.setAlarm(due);
  }

  async updateIndex(): Promise<void> {
    if (this.#erased) return;
    const updated = this.#indexer.catchUp().then(() => void (this.#state.turns.wakeAt && this.schedule()));
    this.#ctx.waitUntil(updated);
    return updated;
  }

  async onAlarm(): Promise<void> {
    const { turns, outbox } = this.#state;
    this.#armedFor = Infinity;
    // With nothing else to do, the next alarm is not known until the index has answered. The platform rings again after a crash.
    if (turns.queue.length > 0 || outbox.sending || outbox.due < Infinity) this.schedule();
    await this.#indexer.catchUp();
    this.schedule();
  }

  /** The accounts go first: if that fails, the conversation is still there to try again. */
  async erase(): Promise<void> {
    const { db, meta } = this.#state;
    const { contextId, callerId } = meta.current;
    if (contextId === undefined || callerId === undefined) return;
    await this.#indexer.catchUp();
    await this.#finishSending();
    if (callerId !== ANONYMOUS.id) await this.#indexer.forgetAll();
    const aliases = db.entries(ALIAS_PREFIX).map(([key]) => key.slice(ALIAS_PREFIX.length));
    await Promise.all(aliases.map((alias) => aliasClaimAt(this.#env, callerId, alias).destroy()));
    this.#erased = true;
    this.#state.warmCache.drop();
    await db.destroy();
  }

  /** Gives what is on its way out a moment to go, such as the cancel of a delegated task. */
  async #finishSending(): Promise<void> {
    const { outbox } = this.#state;
    for (let waited = 0; outbox.sending && waited < GRACE_MS; waited += 20) await scheduler.wait(20);
    if (!outbox.holdsEssentials) return;
    throw new ProtocolError(
      "UNAVAILABLE",
      "This conversation has work to finish before it can be deleted. Try again later.",
    );
  }

  #sendHeartbeats(): void {
    const { turns, tasks, pushConfigs } = this.#state;
    const longAsleep = (turns.wakeAt ?? 0) > Date.now() + MAX_HEARTBEAT_SLEEP_MS;
    const ids = longAsleep ? [] : turns.queue.flatMap(({ taskId }) => taskId ?? []);
    const next = Date.now() + Math.min(...ids.map((id) => pushConfigs.heartbeatMs(id)));
    const due = this.#heartbeatAt <= Date.now();
    if (due) for (const id of ids) pushConfigs.heartbeat(tasks.get(id));
    if (due || next === Infinity || this.#heartbeatAt === Infinity) this.#heartbeatAt = next;
  }

  /** An object has one alarm, and this is the one place that says when it is needed. */
  #nextAlarm(): number {
    const { turns, outbox, taskStore } = this.#state;
    const now = Date.now();
    const busy = (turns.queue.length > 0 && !turns.wakeAt) || outbox.sending;
    // The longer the index has been out of reach, the less often it is tried.
    const reindex = this.#indexer.behind ? now + Math.max(WATCHDOG_MS, now - taskStore.updatedAt) : Infinity;
    const idle = (): number => turns.wakeAt ?? (outbox.holdsEssentials ? Infinity : this.#expiry());
    return Math.min(
      outbox.due,
      this.#heartbeatAt,
      reindex,
      turns.wakeAt ?? Infinity,
      busy ? now + WATCHDOG_MS : idle(),
    );
  }

  #expiry(): number {
    const { updatedAt } = this.#state.taskStore;
    return updatedAt === 0 ? Infinity : updatedAt + this.#retentionMs;
  }
}
