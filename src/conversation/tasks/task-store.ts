import type { IndexEntry } from "../../account/task-index.ts";
import type { TaskFilter } from "../../protocol/dialect.ts";
import { taskNumber } from "../../protocol/ids.ts";
import type { TaskRecord } from "../../protocol/model.ts";
import { TASK_STATES } from "../../protocol/model.ts";
import type { Database } from "../../storage/database.ts";
import type { TaskPage } from "../../storage/task-pages.ts";
import { newestTasks, toPage } from "../../storage/task-pages.ts";

/** The `tasks` table. */
export class TaskStore {
  readonly #db: Database;
  readonly #hasIndex: () => boolean;
  #updatedAt: number | undefined;
  #unindexed: Map<string, IndexEntry> | undefined;

  constructor(db: Database, hasIndex: () => boolean) {
    this.#hasIndex = hasIndex;
    this.#db = db;
  }

  /** When any task last changed, or 0. */
  get updatedAt(): number {
    this.#updatedAt ??= this.#db.select<{ at: number | null }>("SELECT max(updated_at) AS at FROM tasks")[0]?.at ?? 0;
    return this.#updatedAt;
  }

  /** The changes that the caller's index has not confirmed. */
  get unindexed(): Map<string, IndexEntry> {
    this.#unindexed ??= new Map(
      this.#db
        .select<IndexEntry>("SELECT id, state, updated_at AS updatedAt FROM tasks WHERE NOT indexed")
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

  someIds(count: number): string[] {
    return this.#db.select<{ id: string }>("SELECT id FROM tasks LIMIT ?", count).map(({ id }) => id);
  }

  /** A task that is too large is refused, and the stored one stays as it was. */
  save(task: TaskRecord, limit?: number): void {
    const { id, state, updatedAt } = task;
    const text = JSON.stringify({ ...task, progress: undefined, draft: undefined });
    this.#db.transaction(() => {
      this.#db.release(`task:${id}`);
      const body = this.#db.pack(`task:${id}`, text, limit);
      const row = [taskNumber(id), id, state, updatedAt, Number(!this.#hasIndex()), body];
      this.#db.write("INSERT OR REPLACE INTO tasks VALUES (?, ?, ?, ?, ?, ?)", ...row);
    });
    this.#updatedAt = Math.max(this.updatedAt, updatedAt);
    if (this.#hasIndex()) this.unindexed.set(id, { id, state, updatedAt });
  }

  markIndexed({ id, updatedAt }: IndexEntry): void {
    if (this.unindexed.get(id)?.updatedAt !== updatedAt) return;
    this.#db.write("UPDATE tasks SET indexed = 1 WHERE number = ?", taskNumber(id));
    this.unindexed.delete(id);
  }
}
