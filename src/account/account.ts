import { type ObjectStorage, runProcedure } from "../plugin/procedures.ts";
import type { TaskFilter } from "../protocol/dialect.ts";
import type { TaskRecord } from "../protocol/model.ts";
import type { Bindings } from "../storage/bindings.ts";
import type { Database } from "../storage/database.ts";
import { Records } from "../storage/records.ts";
import { type TaskPage, taskPage } from "../storage/task-pages.ts";
import type { StoreOperation } from "../store/store-table.ts";
import { StoreTable } from "../store/store-table.ts";

export type IndexEntry = Pick<TaskRecord, "id" | "state" | "updatedAt">;

/** What conversations must share. Each instance guards one thing, and is named for it: see `addresses.ts`. */
export class Account {
  readonly #db: Database;

  readonly #storage: ObjectStorage;

  constructor(db: Database, env: Bindings) {
    this.#db = db;
    this.#storage = { env, records: new Records(db, "account") };
  }

  runProcedure(name: string, args: unknown): unknown {
    return runProcedure(this.#storage, name, args);
  }

  /** Entries may arrive twice or late, so the newest wins. */
  indexTasks(entries: IndexEntry[]): void {
    for (const { id, state, updatedAt } of entries) {
      this.#db.write(
        `INSERT INTO tasks VALUES (?, ?, ?) ON CONFLICT (id) DO UPDATE
         SET state = excluded.state, updated_at = excluded.updated_at WHERE excluded.updated_at > updated_at`,
        id,
        state,
        updatedAt,
      );
    }
  }

  /** Removes a conversation's tasks, whose ids all start with its address. */
  forgetTasks(address: string): void {
    this.#db.write("DELETE FROM tasks WHERE id > ? AND id < ?", `${address}-`, `${address}.`);
  }

  listTasks(filter: TaskFilter): TaskPage {
    return taskPage(this.#db, filter);
  }

  /** The first claim to an instance stands. Returns the one that does. */
  claim(value: string): string {
    if (this.claimed() === undefined) this.#db.set("claim", value);
    return this.claimed() ?? value;
  }

  claimed(): string | undefined {
    return this.#db.get("claim");
  }

  store(operations: StoreOperation[]): Promise<unknown[]> {
    return new StoreTable(this.#db).batch(operations);
  }

  destroy(): Promise<void> {
    return this.#db.destroy();
  }
}
