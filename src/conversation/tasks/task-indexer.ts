import { CALLER_ERASED, childPath, taskIndexAt } from "../../account/task-index.ts";
import { contextAddress } from "../../protocol/ids.ts";
import type { Bindings } from "../../rpc/bindings.ts";
import { describeError, log } from "../../util/log.ts";
import type { TaskStore } from "./task-store.ts";

/** Long enough for the turn's reply to leave first. */
const DELAY_MS = 25;

const MAX_KNOWN_SPLITS = 10_000;

/** The shards that this isolate has seen split, which they stay for ever. New conversations go past them. */
const knownSplits = new Set<string>();

/** The shard of its caller's index at which a new conversation starts, unless that is the root. */
export function firstShard(callerId: string, contextId: string): string | undefined {
  let path = "";
  while (knownSplits.has(`${path} ${callerId}`)) path = childPath(path, contextAddress(contextId));
  return path || undefined;
}

/** What the indexer needs of a conversation's metadata. */
interface IndexPlace {
  readonly current: { callerId?: string; contextId?: string; shard?: string; createdAt?: number };
  update(changes: { shard: string }): void;
}

/** Copies changed tasks to the caller's index. Nothing waits for it; the alarm tries again if it fails. */
export class TaskIndexer {
  /** The index has said that the caller's data was erased after this conversation began. */
  callerErased = false;
  readonly #env: Bindings;
  readonly #taskStore: TaskStore;
  readonly #meta: IndexPlace;
  #flight: Promise<void> | undefined;

  constructor(env: Bindings, taskStore: TaskStore, meta: IndexPlace) {
    this.#env = env;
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

  forgetAll(): Promise<void> {
    const { callerId = "", contextId = "", shard } = this.#meta.current;
    return taskIndexAt(this.#env, callerId, shard).forgetTasks(contextAddress(contextId));
  }

  async #copy(): Promise<void> {
    try {
      while (this.behind) {
        await scheduler.wait(DELAY_MS);
        const entries = [...this.#taskStore.unindexed.values()];
        const { callerId = "", shard: path = "", createdAt } = this.#meta.current;
        const index = taskIndexAt(this.#env, callerId, path);
        const landed = await index.indexTasks(entries, { callerId, path }, createdAt ?? this.#taskStore.oldestUpdate);
        this.callerErased = landed === CALLER_ERASED;
        if (this.callerErased) return;
        if (landed && landed !== path) this.#moveTo(callerId, landed);
        this.#taskStore.markIndexed(entries);
      }
    } catch (error) {
      log("warn", "indexing failed", { cause: describeError(error) });
    }
  }

  #moveTo(callerId: string, shard: string): void {
    this.#meta.update({ shard });
    if (knownSplits.size > MAX_KNOWN_SPLITS) knownSplits.clear();
    for (let depth = 0; depth < shard.length; depth++) knownSplits.add(`${shard.slice(0, depth)} ${callerId}`);
  }
}
