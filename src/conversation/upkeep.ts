import { aliasRecord, taskIndex } from "../account/names.ts";
import { HEARTBEAT_MS } from "../joule/callback.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { contextAddress } from "../protocol/ids.ts";
import { ANONYMOUS } from "../protocol/model.ts";
import type { Bindings } from "../settings.ts";
import { ALIAS_PREFIX } from "./admission.ts";
import { Indexer } from "./indexer.ts";
import type { Stores } from "./stores.ts";

/** How soon after a crash unfinished work is picked up. */
const WATCHDOG_MS = 10_000;

const GRACE_MS = 3000;

const DAY_MS = 86_400_000;

/** What a conversation does without being asked: it keeps its alarm, sends its notices, feeds the index and expires. */
export class Upkeep {
  readonly #ctx: DurableObjectState;
  readonly #env: Bindings;
  readonly #stores: Stores;
  readonly #retentionMs: number;
  readonly #indexer: Indexer;
  #armedFor = Infinity;
  #erased = false;
  /** When Joule is next told that its tasks are still working. After a restart that is at once. */
  #heartbeatAt: number;

  constructor(ctx: DurableObjectState, env: Bindings, stores: Stores, retentionDays: number) {
    this.#ctx = ctx;
    this.#env = env;
    this.#stores = stores;
    this.#retentionMs = retentionDays * DAY_MS;
    this.#heartbeatAt = stores.turns.queue.length > 0 ? 0 : Infinity;
    this.#indexer = new Indexer(stores.tasks, () => taskIndex(env, stores.facts.current.callerId ?? ""));
  }

  get expired(): boolean {
    const { turns, outbox } = this.#stores;
    return turns.queue.length === 0 && !outbox.holdsEssentials && this.#expiry() <= Date.now();
  }

  /** Sends what is due and sets the alarm. Call it in the same tick as a change, so that both are stored together. */
  proceed(): void {
    if (this.#erased) return;
    this.#beat();
    for (const attempt of this.#stores.outbox.send()) this.#ctx.waitUntil(attempt.then(() => this.proceed()));
    const due = this.#nextAlarm();
    // Setting the alarm is a row written, and one that rings early only sets the next.
    if (due >= this.#armedFor) return;
    this.#armedFor = due;
    void this.#ctx.storage.setAlarm(due);
  }

  index(): void {
    if (!this.#erased) this.#ctx.waitUntil(this.#indexer.catchUp());
  }

  async alarmRang(): Promise<void> {
    this.#armedFor = Infinity;
    this.proceed();
    await this.#indexer.catchUp();
  }

  /** The accounts go first: if that fails, the conversation is still there to try again. */
  async erase(): Promise<void> {
    const { db, facts } = this.#stores;
    const { contextId, callerId } = facts.current;
    if (contextId === undefined || callerId === undefined) return;
    await this.#indexer.catchUp();
    await this.#finishSending();
    if (callerId !== ANONYMOUS.id) await taskIndex(this.#env, callerId).forgetTasks(contextAddress(contextId));
    const aliases = db.entries(ALIAS_PREFIX).map(([key]) => key.slice(ALIAS_PREFIX.length));
    await Promise.all(aliases.map((alias) => aliasRecord(this.#env, callerId, alias).destroy()));
    this.#erased = true;
    await db.destroy();
  }

  /** Gives what is on its way out a moment to go, such as the cancel of a delegated task. */
  async #finishSending(): Promise<void> {
    const { outbox } = this.#stores;
    for (let waited = 0; outbox.sending && waited < GRACE_MS; waited += 20) await scheduler.wait(20);
    if (!outbox.holdsEssentials) return;
    throw new ProtocolError(
      "UNAVAILABLE",
      "This conversation has work to finish before it can be deleted. Try again later.",
    );
  }

  #beat(): void {
    const { turns, board, subscriptions } = this.#stores;
    const awaited = turns.queue.flatMap(({ taskId }) =>
      taskId && subscriptions.of(taskId).some(({ joule }) => joule) ? taskId : [],
    );
    const due = this.#heartbeatAt <= Date.now();
    if (due) for (const id of awaited) subscriptions.heartbeat(board.get(id));
    if (awaited.length === 0) this.#heartbeatAt = Infinity;
    else if (due || this.#heartbeatAt === Infinity) this.#heartbeatAt = Date.now() + HEARTBEAT_MS;
  }

  /** An object has one alarm, and this is the one place that says when it is needed. */
  #nextAlarm(): number {
    const { turns, outbox, tasks } = this.#stores;
    const now = Date.now();
    const busy = turns.queue.length > 0 || outbox.sending;
    // The longer the index has been out of reach, the less often it is tried.
    const reindex = this.#indexer.behind ? now + Math.max(WATCHDOG_MS, now - tasks.updatedAt) : Infinity;
    const idle = (): number => (outbox.holdsEssentials ? Infinity : this.#expiry());
    return Math.min(outbox.due, this.#heartbeatAt, reindex, busy ? now + WATCHDOG_MS : idle());
  }

  #expiry(): number {
    const { updatedAt } = this.#stores.tasks;
    return updatedAt === 0 ? Infinity : updatedAt + this.#retentionMs;
  }
}
