import type { IndexEntry } from "../../account/task-index.ts";
import type { TaskFilter } from "../../protocol/dialect.ts";
import { taskNumber } from "../../protocol/ids.ts";
import { isActive, TASK_STATES, type TaskRecord } from "../../protocol/model.ts";
import type { Database } from "../../sqlite/database.ts";
import { newestTasks, type TaskPage, toPage } from "../../sqlite/task-pages.ts";

/**
 * When the index confirms more changes than this at once, the confirmation is stored, so that they are not all sent
 * again after a restart.
 */
const MAX_RESENT = 16;

/** The `tasks` table. */
export class TaskStore {
  readonly #db: Database;
  readonly #hasIndex: () => boolean;
  #updatedAt: number | undefined;
  #oldestUpdate: number | undefined;
  #unindexed: Map<string, IndexEntry> | undefined;
  /** The turns that are stored in their tasks' rows, as JSON. */
  #turnsInRows: Map<string, string> | undefined;

  constructor(db: Database, hasIndex: () => boolean) {
    this.#hasIndex = hasIndex;
    this.#db = db;
  }

  /** When any task last changed, or 0. */
  get updatedAt(): number {
    this.#updatedAt ??= this.#db.select<{ at: number | null }>("SELECT max(updated_at) AS at FROM tasks")[0]?.at ?? 0;
    return this.#updatedAt;
  }

  /**
   * The changes that the caller's index may lack. To save a write, a confirmation is normally stored only with the next
   * save: a row's `indexed` is the time up to which the index had confirmed every change, or 1 if the task needs no
   * confirmation. So a restarted object sends its last changes again, which costs the index no write.
   */
  get unindexed(): Map<string, IndexEntry> {
    this.#unindexed ??= new Map(
      this.#db
        .select<IndexEntry>(
          "SELECT id, state, updated_at AS updatedAt FROM tasks WHERE indexed != 1 AND updated_at > (SELECT max(indexed) FROM tasks)",
        )
        .map((entry) => [entry.id, entry]),
    );
    return this.#unindexed;
  }

  get(id: string): TaskRecord | undefined {
    const query = "SELECT body FROM tasks WHERE number = ? AND id = ?";
    const [row] = this.#db.select<{ body: ArrayBuffer }>(query, taskNumber(id), id);
    return row && JSON.parse(this.#db.unpack(`task:${id}`, row.body));
  }

  list(filter: TaskFilter): TaskPage {
    const { state, updatedSince = 0 } = filter;
    const query = "SELECT count(*) AS total FROM tasks WHERE updated_at >= ? AND state = coalesce(?, state)";
    const total = this.#db.select<{ total: number }>(query, updatedSince, state ?? null)[0]?.total ?? 0;
    return toPage(newestTasks(this.#db, filter, state ? [state] : TASK_STATES), total, filter);
  }

  waitingIds(): string[] {
    const query = "SELECT id FROM tasks WHERE state IN ('input-required', 'auth-required')";
    return this.#db.select<{ id: string }>(query).map(({ id }) => id);
  }

  /** The ids that follow this one, in the order of the table. */
  idsAfter(id: string, count: number): string[] {
    const query = "SELECT id FROM tasks WHERE number > ? ORDER BY number LIMIT ?";
    return this.#db.select<{ id: string }>(query, taskNumber(id), count).map(({ id }) => id);
  }

  /** A conversation that an earlier release began has no stored time of its start, but it began no later than this. */
  get oldestUpdate(): number {
    this.#oldestUpdate ??= this.#db.select<{ at: number }>("SELECT min(updated_at) AS at FROM tasks")[0]?.at;
    return this.#oldestUpdate ?? Date.now();
  }

  has(id: string): boolean {
    return this.#db.select("SELECT 1 FROM tasks WHERE number = ? AND id = ?", taskNumber(id), id).length > 0;
  }

  /** By task id, the turn that is kept in that task's row for as long as the task is active. */
  get turnsInRows(): Map<string, string> {
    const query = "SELECT id, turn FROM tasks WHERE state = 'working' AND turn NOT NULL";
    this.#turnsInRows ??= new Map(
      this.#db.select<{ id: string; turn: string }>(query).map(({ id, turn }) => [id, turn]),
    );
    return this.#turnsInRows;
  }

  /** A task that is too large is refused, and the stored one stays as it was. */
  save(task: TaskRecord, limit?: number): void {
    const { id, state, updatedAt } = task;
    const text = JSON.stringify({ ...task, progress: undefined, draft: undefined });
    const unconfirmed = this.#hasIndex() ? [task, ...this.unindexed.values()] : undefined;
    const indexed = unconfirmed
      ? unconfirmed.reduce((time, entry) => Math.min(time, entry.updatedAt), Infinity) - 1
      : 1;
    const turn = (isActive(state) && this.turnsInRows.get(id)) || null;
    this.#db.transaction(() => {
      this.#db.release(`task:${id}`);
      const row = [taskNumber(id), id, state, updatedAt, indexed, this.#db.pack(`task:${id}`, text, limit), turn];
      this.#db.write("INSERT OR REPLACE INTO tasks VALUES (?, ?, ?, ?, ?, ?, ?)", ...row);
    });
    this.#updatedAt = Math.max(this.updatedAt, updatedAt);
    if (!turn) this.turnsInRows.delete(id);
    if (unconfirmed) this.unindexed.set(id, { id, state, updatedAt });
  }

  markIndexed(entries: IndexEntry[]): void {
    for (const { id, updatedAt } of entries)
      if (this.unindexed.get(id)?.updatedAt === updatedAt) this.unindexed.delete(id);
    // If the object is evicted between turns, no later save records a confirmation, so a large batch is recorded here.
    if (entries.length > MAX_RESENT && this.unindexed.size === 0) this.stopIndexing();
  }

  /** Makes sure that no change so far is sent to the index again, also after a restart. */
  stopIndexing(): void {
    this.unindexed.clear();
    this.#db.write("UPDATE tasks SET indexed = ? WHERE number = (SELECT min(number) FROM tasks)", this.updatedAt);
  }
}
