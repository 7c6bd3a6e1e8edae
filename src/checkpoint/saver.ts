import { isDeepStrictEqual } from "node:util";
import type { RunnableConfig } from "@langchain/core/runnables";
import {
  BaseCheckpointSaver,
  type ChannelVersions,
  type Checkpoint,
  type CheckpointListOptions,
  type CheckpointMetadata,
  type CheckpointTuple,
  getCheckpointId,
  type PendingWrite,
} from "@langchain/langgraph-checkpoint";
import type { Database } from "../storage/database.ts";
import { CheckpointLog } from "./log.ts";
import { ThreadStore } from "./thread-store.ts";

/** A graph that never waits for I/O would starve timers and other requests, its own deadline included. */
const CHECKPOINTS_PER_YIELD = 25;

/**
 * LangGraph's checkpointer on a Durable Object's SQLite: one row for each checkpoint, and one for
 * each task's writes. It caches what it reads, so make one for each run and then let it go.
 */
export class SqliteSaver extends BaseCheckpointSaver {
  readonly #db: Database;
  readonly #beforeWrite: () => void;
  readonly #threads = new Map<string, ThreadStore>();
  #checkpoints = 0;

  /** `beforeWrite` may store something along with a write, or throw to refuse it. */
  constructor(db: Database, beforeWrite: () => void = () => {}) {
    super();
    this.#db = db;
    this.#beforeWrite = beforeWrite;
  }

  thread(id: string): ThreadStore {
    const thread = this.#threads.get(id) ?? new ThreadStore(this.#db, id, this.#beforeWrite);
    this.#threads.set(id, thread);
    return thread;
  }

  async getTuple(config: RunnableConfig): Promise<CheckpointTuple | undefined> {
    if (config.configurable?.thread_id === undefined) return undefined;
    const thread = this.thread(config.configurable.thread_id);
    const row = thread.find(namespace(config), getCheckpointId(config));
    return row && thread.tuple(row);
  }

  async *list(config: RunnableConfig, options: CheckpointListOptions = {}): AsyncGenerator<CheckpointTuple> {
    const { thread_id, checkpoint_ns, checkpoint_id } = config.configurable ?? {};
    const before: string | undefined = options.before?.configurable?.checkpoint_id;
    const found = (thread_id === undefined ? CheckpointLog.threads(this.#db) : [thread_id])
      .map((id) => this.thread(id))
      .flatMap((thread) => thread.log.after(0).map((row) => ({ thread, row })))
      .filter(({ row }) => row.task === null && (checkpoint_ns === undefined || row.ns === checkpoint_ns))
      .filter(({ row }) => (!checkpoint_id || row.id === checkpoint_id) && (!before || row.id < before))
      .sort((a, b) => b.row.seq - a.row.seq);
    const filter = Object.entries(options.filter ?? {});
    let remaining = options.limit ?? Infinity;
    for (const { thread, row } of found) {
      if (remaining <= 0) return;
      const metadata: Record<string, unknown> = await thread.metadata(row);
      if (!filter.every(([key, value]) => isDeepStrictEqual(metadata[key], value))) continue;
      remaining--;
      yield await thread.tuple(row);
    }
  }

  async put(
    config: RunnableConfig,
    checkpoint: Checkpoint,
    metadata: CheckpointMetadata,
    newVersions: ChannelVersions,
  ): Promise<RunnableConfig> {
    const thread = this.thread(required(config, "thread_id"));
    const ns = namespace(config);
    thread.put({ ns, parent: config.configurable?.checkpoint_id }, checkpoint, metadata, newVersions);
    if (++this.#checkpoints % CHECKPOINTS_PER_YIELD === 0) await scheduler.wait(1);
    return thread.config(ns, checkpoint.id);
  }

  async putWrites(config: RunnableConfig, writes: PendingWrite[], task: string, path = ""): Promise<void> {
    const thread = this.thread(required(config, "thread_id"));
    const id = required(config, "checkpoint_id");
    thread.putWrites({ ns: namespace(config), id, task }, path, writes);
  }

  async deleteThread(id: string): Promise<void> {
    this.thread(id).log.delete();
    this.#threads.delete(id);
  }
}

function namespace(config: RunnableConfig): string {
  return config.configurable?.checkpoint_ns ?? "";
}

function required(config: RunnableConfig, key: "thread_id" | "checkpoint_id"): string {
  const value: unknown = config.configurable?.[key];
  if (typeof value !== "string") throw new Error(`Cannot store a checkpoint: config.configurable.${key} is not set.`);
  return value;
}
