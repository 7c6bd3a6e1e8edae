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
  WRITES_IDX_MAP,
} from "@langchain/langgraph-checkpoint";
import type { Database } from "../sqlite/database.ts";
import type { LogEntry } from "./log.ts";
import { CheckpointLog } from "./log.ts";
import { MessageCache } from "./message-cache.ts";
import { ThreadStore } from "./thread-store.ts";

/** A graph that never waits for I/O would starve timers and other requests, its own deadline included. */
const CHECKPOINTS_PER_YIELD = 25;
/** A functional task's result. Like an error or an interrupt, it is followed by no checkpoint. */
const RETURN = "__return__";

/**
 * LangGraph's checkpointer on a Durable Object's SQLite. It caches what it reads, so make one for each run and then let it go.
 */
export class SqliteSaver extends BaseCheckpointSaver {
  /** Sees each checkpoint that `getTuple` found, with the config of whoever asked. It may throw. */
  onRead: ((config: RunnableConfig, checkpoint: Checkpoint) => void) | undefined;
  /** Gives what to add to the metadata of the checkpoint that is being stored. */
  addedMetadata: (() => object | undefined) | undefined;
  readonly #db: Database;
  readonly #beforeWrite: () => void;
  readonly #threads = new Map<string, ThreadStore>();
  readonly #cache: MessageCache;
  /** By their namespaces, the nodes that are running. */
  readonly #running = new Map<string, { node?: string; startedAt: number }>();
  #checkpoints = 0;
  #sharing: { input: boolean } | undefined;

  /** `beforeWrite` may store something along with a write, or throw to refuse it. */
  constructor(db: Database, beforeWrite: () => void = () => {}, cache = new MessageCache()) {
    super();
    this.#cache = cache;
    this.#db = db;
    this.#beforeWrite = beforeWrite;
  }

  thread(id: string): ThreadStore {
    const thread = this.#threads.get(id) ?? new ThreadStore(this.#db, id, this.#beforeWrite, this.#cache);
    this.#threads.set(id, thread);
    return thread;
  }

  /**
   * Lets a step's writes wait for its checkpoint and share that row. With `input`, a run's input waits for
   * its first step too. The caller must say when a node starts, so that no user's code runs ahead of storage.
   */
  shareRows(options: { input: boolean }): void {
    this.#sharing = options;
  }

  /** `nodeNs` is the node's own namespace, which ends with its task's id. */
  nodeStarts(nodeNs: string, node?: string): void {
    this.flush();
    this.#running.set(nodeNs, { node, startedAt: Date.now() });
  }

  /** The size of the stored text that it holds in memory. */
  get bytes(): number {
    return [...this.#threads.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  flush(): void {
    for (const { log } of this.#threads.values()) log.flush();
  }

  /** Threads share the log's positions, so only one may hold entries back. */
  #writing(config: RunnableConfig): ThreadStore {
    const thread = this.thread(required(config, "thread_id"));
    for (const other of this.#threads.values()) if (other !== thread) other.log.flush();
    return thread;
  }

  async getTuple(config: RunnableConfig): Promise<CheckpointTuple | undefined> {
    if (config.configurable?.thread_id === undefined) return undefined;
    const thread = this.thread(config.configurable.thread_id);
    const row = thread.find(namespace(config), getCheckpointId(config), namespaceStart(config));
    const tuple = row && (await thread.tuple(row));
    if (tuple) this.onRead?.(config, tuple.checkpoint);
    return tuple;
  }

  async *list(config: RunnableConfig, options: CheckpointListOptions = {}): AsyncGenerator<CheckpointTuple> {
    const { thread_id, checkpoint_ns, checkpoint_id } = config.configurable ?? {};
    const before: string | undefined = options.before?.configurable?.checkpoint_id;
    const isWanted = (row: LogEntry): boolean =>
      row.task === null &&
      (checkpoint_ns === undefined || row.ns === checkpoint_ns) &&
      (!checkpoint_id || row.id === checkpoint_id) &&
      (!before || row.id < before);
    const rowsOf = (id: string): IteratorObject<{ thread: ThreadStore; row: LogEntry }> => {
      const thread = this.thread(id);
      return thread.log
        .newestFirst()
        .filter(isWanted)
        .map((row) => ({ thread, row }));
    };
    const found =
      thread_id === undefined
        ? CheckpointLog.threads(this.#db)
            .flatMap((id) => [...rowsOf(id)])
            .sort((a, b) => b.row.seq - a.row.seq)
        : rowsOf(thread_id);
    const filter = Object.entries(options.filter ?? {});
    let remaining = options.limit ?? Infinity;
    const listed = new Set<string>();
    for (const { thread, row } of found) {
      // An amended checkpoint is stored again, and the later one counts.
      const key = JSON.stringify([thread.id, row.ns, row.id]);
      if (listed.has(key)) continue;
      listed.add(key);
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
    const [thread, ns] = [this.#writing(config), namespace(config)];
    const hold = this.#sharing?.input === true && ns === "" && metadata.source === "input";
    thread.put(
      { ns, parent: config.configurable?.checkpoint_id },
      checkpoint,
      { ...metadata, ...this.addedMetadata?.() },
      newVersions,
      hold,
    );
    if (++this.#checkpoints % CHECKPOINTS_PER_YIELD === 0) await scheduler.wait(1);
    return thread.config(ns, checkpoint.id);
  }

  async putWrites(config: RunnableConfig, writes: PendingWrite[], task: string, path = ""): Promise<void> {
    const [thread, id] = [this.#writing(config), required(config, "checkpoint_id")];
    const [nodeNs = "", run] = [...this.#running].find(([nodeNs]) => nodeNs.endsWith(task)) ?? [];
    this.#running.delete(nodeNs);
    // A subgraph's node runs inside its parent. Any other that is running could get ahead of these writes.
    const isLast = [...this.#running.keys()].every((nodeNs) => namespace(config).startsWith(nodeNs));
    const hold =
      !!this.#sharing && isLast && !writes.some(([channel]) => channel in WRITES_IDX_MAP || channel === RETURN);
    thread.putWrites(
      { ns: namespace(config), id, task },
      { path, node: run?.node, ms: run && Date.now() - run.startedAt },
      writes,
      hold,
    );
  }

  async deleteThread(id: string): Promise<void> {
    this.thread(id).log.delete();
    this.#threads.delete(id);
    this.#cache.clear();
  }
}

function namespace(config: RunnableConfig): string {
  return config.configurable?.checkpoint_ns ?? "";
}

/**
 * The id of the top graph's checkpoint at which a subgraph's namespace began. A task's id is made from that id, so
 * a namespace that starts with one is no older. A subgraph with `checkpointer: true` has none, and may be of any age.
 */
function namespaceStart(config: RunnableConfig): string | undefined {
  return /^[^|]+:[0-9a-f-]{36}/.test(namespace(config)) ? config.configurable?.checkpoint_map?.[""] : undefined;
}

function required(config: RunnableConfig, key: "thread_id" | "checkpoint_id"): string {
  const value: unknown = config.configurable?.[key];
  if (typeof value !== "string") throw new Error(`Cannot store a checkpoint: config.configurable.${key} is not set.`);
  return value;
}
