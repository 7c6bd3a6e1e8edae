import { CALLER_ERASED, type IndexEntry, taskIndexAt } from "../../account/task-index.ts";
import type { TaskFeed } from "../../plugin/hooks.ts";
import type { ConversationStorage } from "../../plugin/procedures.ts";
import { contextAddress } from "../../protocol/ids.ts";
import { ANONYMOUS } from "../../protocol/model.ts";
import type { Bindings } from "../../rpc/bindings.ts";
import { noteShard } from "../../sqlite/shards.ts";
import { describeError, log } from "../../util/log.ts";
import type { TaskStore } from "./task-store.ts";

/** Long enough for the turn's reply to leave first. */
const DELAY_MS = 25;

/** What the indexer needs of a conversation's metadata. */
interface IndexPlace {
  readonly current: { callerId?: string; contextId?: string; shard?: string; createdAt?: number };
  update(changes: { shard: string }): void;
}

/** Copies changed tasks to the caller's index, and to plugins' feeds. Nothing waits for it; the alarm tries again if it fails. */
export class TaskIndexer {
  /** The index has said that the caller's data was erased after this conversation began. */
  callerErased = false;
  readonly #env: Bindings;
  readonly #taskStore: TaskStore;
  readonly #meta: IndexPlace;
  #flight: Promise<void> | undefined;

  readonly #feeds: TaskFeed[];
  readonly #storage: ConversationStorage;

  constructor(taskStore: TaskStore, meta: IndexPlace, feeds: TaskFeed[], storage: ConversationStorage) {
    [this.#env, this.#feeds, this.#storage] = [storage.env, feeds, storage];
    this.#taskStore = taskStore;
    this.#meta = meta;
  }

  get behind(): boolean {
    return this.#taskStore.unindexed.size > 0 && !this.callerErased;
  }

  async catchUp(): Promise<void> {
    if (this.behind) {
      this.#flight ??= this.#copy().finally(() => {
        this.#flight = undefined;
      });
    }
    await this.#flight;
  }

  async forgetAll(): Promise<void> {
    const { callerId = "", contextId = "", shard } = this.#meta.current;
    if (callerId !== ANONYMOUS.id) await taskIndexAt(this.#env, callerId, shard).forgetTasks(contextAddress(contextId));
    if (this.#feeds.length === 0) return;
    // If the deletion is cut off, a feed that has forgotten these tasks must not hear of them again.
    this.#taskStore.stopIndexing();
    for (const feed of this.#feeds) await feed.deleted(this.#storage);
  }

  async #copy(): Promise<void> {
    try {
      while (this.behind) {
        await scheduler.wait(DELAY_MS);
        const entries = [...this.#taskStore.unindexed.values()];
        if (this.#meta.current.callerId !== ANONYMOUS.id) await this.#copyToIndex(entries);
        if (this.callerErased) return;
        const ids = entries.map(({ id }) => id);
        for (const feed of this.#feeds) if (feed.isOn(this.#env)) await feed.changed(this.#storage, ids);
        this.#taskStore.markIndexed(entries);
      }
    } catch (error) {
      log("warn", "indexing failed", { cause: describeError(error) });
    }
  }

  async #copyToIndex(entries: IndexEntry[]): Promise<void> {
    const { callerId = "", shard: path = "", createdAt = this.#taskStore.oldestUpdate } = this.#meta.current;
    const landed = await taskIndexAt(this.#env, callerId, path).indexTasks(entries, { callerId, path }, createdAt);
    this.callerErased = landed === CALLER_ERASED;
    if (landed && landed !== path && !this.callerErased) this.#moveTo(callerId, landed);
  }

  #moveTo(callerId: string, shard: string): void {
    this.#meta.update({ shard });
    noteShard(callerId, shard);
  }
}
