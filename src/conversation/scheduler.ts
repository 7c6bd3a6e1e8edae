import { Heartbeats } from "./heartbeats.ts";
import type { ConversationState } from "./turns/state.ts";

/** How soon after a crash unfinished work is picked up. */
const WATCHDOG_MS = 10_000;

/** The same for a turn that waits for a place. Each alarm writes a row, and an isolate may have a thousand such turns. */
const WAITING_WATCHDOG_MS = 30_000;

const DAY_MS = 86_400_000;

/** Keeps a conversation's one alarm, and starts the background work that is due. */
export class Scheduler {
  readonly #ctx: DurableObjectState;
  readonly #state: ConversationState;
  readonly #retentionMs: number;
  readonly #heartbeats: Heartbeats;
  #alarmAt = Infinity;

  constructor(ctx: DurableObjectState, state: ConversationState, retentionDays: number) {
    this.#ctx = ctx;
    this.#state = state;
    this.#retentionMs = retentionDays * DAY_MS;
    this.#heartbeats = new Heartbeats(state);
  }

  get expired(): boolean {
    const { turns, outbox, indexer } = this.#state;
    return (
      indexer.callerErased || (turns.queue.length === 0 && !outbox.holdsEssentials && this.#expiry() <= Date.now())
    );
  }

  /** Sends what is due and sets the alarm. Call it in the same tick as a change, so that both are stored together. */
  schedule(): void {
    if (this.#state.erased) return;
    this.#heartbeats.sendIfDue();
    for (const attempt of this.#state.outbox.send()) this.#ctx.waitUntil(attempt.then(() => this.schedule()));
    const due = this.#nextAlarm();
    // Setting the alarm writes a row, so an earlier alarm is left to ring and set the next one.
    // During a sleep the exact time is set, so that the object does not wake early.
    if (this.#state.turns.wakeAt ? due === this.#alarmAt : due >= this.#alarmAt) return;
    this.#alarmAt = due;
    void this.#ctx.storage.setAlarm(due);
  }

  async updateIndex(): Promise<void> {
    if (this.#state.erased) return;
    const { indexer, turns } = this.#state;
    const updated = indexer.catchUp().then(() => void ((turns.wakeAt || indexer.callerErased) && this.schedule()));
    this.#ctx.waitUntil(updated);
    return updated;
  }

  async onAlarm(): Promise<void> {
    const { turns, outbox, indexer } = this.#state;
    this.#alarmAt = Infinity;
    this.#state.place.renew();
    // With nothing else to do, the next alarm is not known until the index has answered. The platform rings again after a crash.
    if (turns.queue.length > 0 || outbox.sending || outbox.due < Infinity) this.schedule();
    await indexer.catchUp();
    this.schedule();
  }

  /** An object has one alarm, and this is the one place that says when it is needed. */
  #nextAlarm(): number {
    const { turns, outbox, taskStore, indexer } = this.#state;
    const now = Date.now();
    if (indexer.callerErased) return now;
    const busy = (turns.queue.length > 0 && !turns.wakeAt) || outbox.sending;
    const watchdogMs = this.#state.place.isWaiting ? WAITING_WATCHDOG_MS : WATCHDOG_MS;
    // The longer the index has been out of reach, the less often it is tried.
    const reindex = indexer.behind ? now + Math.max(watchdogMs, now - taskStore.updatedAt) : Infinity;
    const idle = (): number => turns.wakeAt ?? (outbox.holdsEssentials ? Infinity : this.#expiry());
    const work = Math.min(outbox.due, this.#heartbeats.due, reindex, turns.wakeAt ?? Infinity);
    return Math.min(work, busy ? now + watchdogMs : idle());
  }

  #expiry(): number {
    const { updatedAt } = this.#state.taskStore;
    return updatedAt === 0 ? Infinity : updatedAt + this.#retentionMs;
  }
}
