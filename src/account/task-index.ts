import type { TaskFilter } from "../protocol/dialect.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { taskAddress } from "../protocol/ids.ts";
import { TASK_STATES, type TaskRecord, type TaskState } from "../protocol/model.ts";
import type { Bindings } from "../rpc/bindings.ts";
import { accountAt, type RpcClient } from "../rpc/rpc.ts";
import type { Database } from "../sqlite/database.ts";
import { childPath, childrenOf, isBusy, shardCapacity } from "../sqlite/shards.ts";
import { newestTasks, type TaskPage, toPage } from "../sqlite/task-pages.ts";
import { markErased, predatesErasure } from "./deletion.ts";
import { TaskCounts } from "./task-counts.ts";

export type IndexEntry = Pick<TaskRecord, "id" | "state" | "updatedAt">;

/** A shard of a caller's index. */
export interface Shard {
  callerId: string;
  path: string;
}

type RemoteShard = RpcClient<TaskIndex>;

/** One caller's tasks, across its conversations: the whole index, or the shard at a path. */
export const taskIndexAt = (env: Bindings, callerId: string, path = ""): RemoteShard =>
  accountAt(env, "tasks", callerId, ...(path ? [path] : []));

/** What a shard gives in place of a path to a conversation that must delete itself. */
export const CALLER_ERASED = "erased";

const ADDRESSES_PER_PAGE = 20;

/** An account's job of holding one shard of a caller's tasks. */
export class TaskIndex {
  readonly #db: Database;
  readonly #reach: (shard: Shard) => RemoteShard;

  constructor(db: Database, reach: (shard: Shard) => RemoteShard) {
    this.#db = db;
    this.#reach = reach;
  }

  /** Takes one conversation's entries, and returns the path at which they are. Earlier releases name no shard. */
  async indexTasks(entries: IndexEntry[], shard?: Shard, createdAt?: number): Promise<string | undefined> {
    if (predatesErasure(this.#db, createdAt)) return CALLER_ERASED;
    const address = taskAddress(entries[0]?.id ?? "") ?? "";
    const child = this.#childFor(address);
    if (child && this.#tasksOf(address, 1).length === 0)
      return (await this.#reach(child).indexTasks(entries, child, createdAt)) ?? child.path;
    const grown = this.#db.transaction(() => entries.filter((entry) => this.#put(entry)).length > 0);
    const capacity = shardCapacity(shard?.path);
    if (shard && !child && (isBusy(this.#db) || (grown && this.#count(TASK_STATES, 0) >= capacity)))
      this.#db.set("split", shard);
    return shard?.path;
  }

  async forgetTasks(address: string): Promise<void> {
    const tasks = this.#tasksOf(address);
    if (tasks.length > 0) this.#db.transaction(() => tasks.map((task) => this.#remove(task)));
    const child = this.#childFor(address);
    if (child) await this.#reach(child).forgetTasks(address);
  }

  markErased(time: number): void {
    markErased(this.#db, time);
  }

  /** The addresses of the next few conversations in this shard alone. */
  addressesAfter(address: string): string[] {
    const addresses = [address];
    while (addresses.length <= ADDRESSES_PER_PAGE) {
      const [next] = this.#db.select<IndexEntry>(`${SELECT} WHERE id > ? ORDER BY id LIMIT 1`, `${addresses.at(-1)}.`);
      if (!next) break;
      addresses.push(taskAddress(next.id) ?? next.id);
    }
    return addresses.slice(1);
  }

  childPaths(): string[] {
    const split = this.#db.get<Shard>("split");
    return split ? childrenOf(split.path) : [];
  }

  async listTasks(filter: TaskFilter): Promise<TaskPage> {
    const callerId = this.#db.get<Shard>("split")?.callerId ?? "";
    const pages = await Promise.all(this.childPaths().map((path) => this.#reach({ callerId, path }).listTasks(filter)));
    const states = filter.state ? [filter.state] : TASK_STATES;
    const own = newestTasks(this.#db, filter, states);
    const total = pages.reduce((sum, page) => sum + page.total, this.#count(states, filter.updatedSince ?? 0));
    const found = [...own, ...pages.flatMap(positionsOf)].sort(
      (a, b) => b.updatedAt - a.updatedAt || (a.id < b.id ? 1 : -1),
    );
    return toPage(
      found,
      total,
      filter,
      pages.some(({ next }) => next),
    );
  }

  /** Entries may arrive twice or late, so the newest wins. Says whether a block of counts was made. */
  #put(entry: IndexEntry): boolean {
    const [stored] = this.#db.select<IndexEntry>(`${SELECT} WHERE id = ?`, entry.id);
    if (stored && stored.updatedAt >= entry.updatedAt) return false;
    if (stored) this.#remove(stored);
    this.#db.write("INSERT INTO tasks VALUES (?, ?, ?)", entry.id, entry.state, entry.updatedAt);
    const counts = new TaskCounts(this.#db, entry.state);
    counts.adjust(entry.updatedAt, 1);
    return counts.seal();
  }

  #remove({ id, state, updatedAt }: IndexEntry): void {
    this.#db.write("DELETE FROM tasks WHERE id = ?", id);
    new TaskCounts(this.#db, state).adjust(updatedAt, -1);
  }

  #count(states: readonly TaskState[], since: number): number {
    return states.reduce((sum, state) => {
      const counts = new TaskCounts(this.#db, state);
      // An index of format 1 has no blocks yet.
      counts.seal();
      return sum + counts.since(since);
    }, 0);
  }

  /** A conversation's task ids all start with its address. */
  #tasksOf(address: string, limit = -1): IndexEntry[] {
    return this.#db.select(`${SELECT} WHERE id > ? AND id < ? LIMIT ?`, `${address}-`, `${address}.`, limit);
  }

  #childFor(address: string): Shard | undefined {
    const split = this.#db.get<Shard>("split");
    return split && { ...split, path: childPath(split.path, address) };
  }
}

const SELECT = "SELECT id, state, updated_at AS updatedAt FROM tasks";

function positionsOf({ ids, times }: TaskPage): { id: string; updatedAt: number }[] {
  if (times || ids.length === 0) return ids.map((id, at) => ({ id, updatedAt: times?.[at] ?? 0 }));
  throw new ProtocolError("UNAVAILABLE", "The agent is being updated. List the tasks again shortly.");
}
