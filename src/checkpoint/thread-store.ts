import { isDeepStrictEqual } from "node:util";
import type { RunnableConfig } from "@langchain/core/runnables";
import {
  type ChannelVersions,
  type Checkpoint,
  type CheckpointMetadata,
  type CheckpointPendingWrite,
  type CheckpointTuple,
  compareWritesSortKeys,
  maxChannelVersion,
  type PendingWrite,
  TASKS,
  WRITES_IDX_MAP,
  type WritesSortKey,
  writesSortKey,
} from "@langchain/langgraph-checkpoint";
import type { Database } from "../sqlite/database.ts";
import { isRecord } from "../util/json.ts";
import { decode } from "./decode.ts";
import type { StoredParts } from "./encode.ts";
import { encode } from "./encode.ts";
import { CheckpointLog, type LogEntry } from "./log.ts";
import { MessageCache } from "./message-cache.ts";
import { toPortable } from "./portable.ts";
import { ValuePool } from "./value-pool.ts";

/** The first line of a checkpoint's row. `values`, `rest` and `metadata` hold encoded values. */
interface CheckpointRecord {
  parent: string | null;
  versions: ChannelVersions;
  values: Record<string, unknown>;
  rest: unknown;
  metadata: unknown;
}

/** What one LangGraph task wrote, with its values still encoded. */
export interface TaskWrites extends LogEntry {
  task: string;
  path: string;
  /** The node's name, and how long it ran. An earlier release stored neither. */
  node?: string;
  ms?: number;
  /** `handedBack` marks the very value that was read from the channel, as in `return { ...state }`. */
  writes: [channel: string, encoded: unknown, handedBack?: true][];
}

/** The checkpoints of one thread. */
export class ThreadStore {
  readonly log: CheckpointLog;
  readonly id: string;
  readonly #pool: ValuePool;
  readonly #cache: MessageCache;
  /** The channel values that were read, each with its encoding. */
  readonly #read = new WeakMap<object, string>();

  readonly #stored: StoredParts = {
    block: (json) => this.#cache.referenceToBlock(json),
    object: (item) => {
      const reference = this.#cache.referenceTo(item);
      // A message from the cache was not read, so a copy of it would otherwise be stored again.
      if (!reference) this.#pool.inline(this.#cache.originalOf(item));
      return reference;
    },
  };

  constructor(db: Database, id: string, beforeWrite: () => void, cache: MessageCache) {
    this.#cache = cache;
    this.id = id;
    this.log = new CheckpointLog(db, id);
    this.#pool = new ValuePool(this.log, beforeWrite);
  }

  /**
   * The checkpoint with this id, or without one the namespace's latest. `startedAt` is the id of the top graph's
   * checkpoint at which the namespace began. The search ends at the checkpoint before that one, so a subgraph
   * that has stored nothing yet does not read the whole log. Checkpoint ids sort by time.
   */
  find(ns: string, id?: string, startedAt = ""): LogEntry | undefined {
    const isWanted = (row: LogEntry): boolean => row.ns === ns && (!id || row.id === id);
    const row = this.log.checkpoint((row) => isWanted(row) || (row.ns === "" && row.id < startedAt));
    return row && isWanted(row) ? row : undefined;
  }

  /** The id of the top graph's checkpoint that was the latest when the log ended at this position. */
  idAt(position: number): string | undefined {
    return this.log.checkpoint((row) => row.ns === "" && row.seq <= position)?.id;
  }

  /** The top graph's namespace, and those of the subgraphs that have stored something since its latest checkpoint. */
  unfinishedNamespaces(): string[] {
    return [...new Set(["", ...this.log.after(this.find("")?.since ?? Infinity).map(({ ns }) => ns)])];
  }

  /** The size of the stored text that it holds in memory. */
  get bytes(): number {
    return this.#pool.bytes;
  }

  config(ns: string, id: string): RunnableConfig {
    return { configurable: { thread_id: this.id, checkpoint_ns: ns, checkpoint_id: id } };
  }

  decode<T>(encoded: unknown, cache = this.#cache): Promise<T> {
    return decode<T>(encoded, this.#pool, cache);
  }

  metadata(row: LogEntry): Promise<CheckpointMetadata> {
    return this.decode(this.#record<CheckpointRecord>(row).metadata);
  }

  taskWrites(rows: LogEntry[]): TaskWrites[] {
    return rows.filter((row) => row.task !== null).map((row) => ({ ...row, ...this.#record<TaskWrites>(row) }));
  }

  /** Only the top graph reads through the run's cache. A subgraph that changed a shared message in place would change its parent's too. */
  async tuple(row: LogEntry, cache = row.ns === "" ? this.#cache : new MessageCache()): Promise<CheckpointTuple> {
    const { parent, versions, values, rest, metadata } = this.#record<CheckpointRecord>(row);
    const checkpoint: Checkpoint = {
      ...(await this.decode<Checkpoint>(rest)),
      id: row.id,
      channel_versions: versions,
      channel_values: await decode(values, this.#pool, cache),
    };
    for (const [channel, value] of Object.entries(checkpoint.channel_values)) {
      if (isRecord(value)) this.#read.set(value, JSON.stringify(values[channel]));
    }
    this.#pool.endEntry();
    if (checkpoint.v < 4 && parent) await this.#addPendingSends(checkpoint, this.find(row.ns, parent));
    return {
      config: this.config(row.ns, row.id),
      checkpoint,
      metadata: await this.decode(metadata),
      pendingWrites: await this.#pendingWrites(row, cache),
      ...(parent ? { parentConfig: this.config(row.ns, parent) } : {}),
    };
  }

  put(
    address: { ns: string; parent: string | undefined },
    checkpoint: Checkpoint,
    metadata: CheckpointMetadata,
    changed: ChannelVersions,
    hold: boolean,
  ): void {
    const { id, channel_values, channel_versions: versions, ...rest } = checkpoint;
    const parentRow = address.parent ? this.find(address.ns, address.parent) : undefined;
    const parent = parentRow && this.#record<CheckpointRecord>(parentRow);
    this.#pool.append(
      { ns: address.ns, id, task: null },
      (share) => {
        const values = Object.entries(channel_values).flatMap(([channel, value]) => {
          const unchanged = !Object.hasOwn(changed, channel);
          if (unchanged && !parent) return [];
          const kept =
            unchanged && parent?.versions[channel] === versions[channel] ? parent?.values[channel] : undefined;
          return `${JSON.stringify(channel)}:${kept === undefined ? encode(value, share, this.#stored) : JSON.stringify(kept)}`;
        });
        return (
          `{"parent":${JSON.stringify(address.parent ?? null)},"versions":${JSON.stringify(versions)},` +
          `"values":{${values.join(",")}},"rest":${encode(rest, share)},"metadata":${encode(metadata, share)}}`
        );
      },
      hold,
    );
  }

  /** Changes a channel in a namespace's latest checkpoint. It keeps its id, so its tasks and subgraphs go on where they were. */
  amend(ns: string, channel: string, value: unknown): void {
    const row = this.find(ns);
    if (!row) return;
    const { values, ...record } = this.#record<CheckpointRecord>(row);
    this.#pool.append({ ns, id: row.id, task: null }, (share) =>
      JSON.stringify({ ...record, values: { ...values, [channel]: JSON.parse(encode(value, share, this.#stored)) } }),
    );
  }

  /** Whether the state that was read or written has a message or a tool call with this id. */
  usesId(id: string): boolean {
    return this.#cache.hasId(id) || this.#pool.hasId(id);
  }

  putWrites(
    address: { ns: string; id: string; task: string },
    about: Pick<TaskWrites, "path" | "node" | "ms">,
    writes: PendingWrite[],
    hold: boolean,
  ): void {
    this.#pool.append(
      address,
      (share) => {
        const encoded = writes.map(([channel, value]) => {
          const json = encode(value, share, this.#stored);
          return `[${JSON.stringify(channel)},${json}${this.#isHandedBack(value, json) ? ",true" : ""}]`;
        });
        return `${JSON.stringify(about).slice(0, -1)},"writes":[${encoded.join(",")}]}`;
      },
      hold,
    );
  }

  #isHandedBack(value: unknown, json: string): boolean {
    const read = isRecord(value) ? this.#read.get(value) : undefined;
    if (read === undefined || read === json) return read !== undefined;
    // One piece may be stored in two places.
    return isDeepStrictEqual(JSON.parse(toPortable(value)), this.#pool.inline(JSON.parse(read)));
  }

  #record<T>(row: LogEntry): T {
    return this.#pool.read(row.seq, 0) as T;
  }

  async #pendingWrites(checkpoint: LogEntry, cache?: MessageCache): Promise<CheckpointPendingWrite[]> {
    const slots = new Map<string, { key: WritesSortKey; task: string; channel: string; encoded: unknown }>();
    for (const { task, path, writes } of this.taskWrites(this.log.writesTo(checkpoint))) {
      writes.forEach(([channel, encoded], position) => {
        const index = WRITES_IDX_MAP[channel] ?? position;
        // LangGraph's rule: a task's first write to a slot stands, but an error, interrupt or resume is replaced.
        if (index >= 0 && slots.has(`${task},${index}`)) return;
        slots.set(`${task},${index}`, { key: writesSortKey(path, task, index), task, channel, encoded });
      });
    }
    const ordered = [...slots.values()].sort((a, b) => compareWritesSortKeys(a.key, b.key));
    return Promise.all(
      ordered.map(async ({ task, channel, encoded }) => [task, channel, await this.decode(encoded, cache)]),
    );
  }

  /** Before checkpoint format 4, the sends to run next were kept among the parent's writes. */
  async #addPendingSends(checkpoint: Checkpoint, parent: LogEntry | undefined): Promise<void> {
    const writes = parent ? await this.#pendingWrites(parent) : [];
    const versions = Object.values(checkpoint.channel_versions);
    checkpoint.channel_values[TASKS] = writes.filter(([, channel]) => channel === TASKS).map(([, , send]) => send);
    checkpoint.channel_versions[TASKS] = versions.length > 0 ? maxChannelVersion(...versions) : 1;
  }
}
