import { type ObjectStorage, runProcedure } from "../plugin/procedures.ts";
import type { TaskFilter } from "../protocol/dialect.ts";
import type { Bindings } from "../storage/bindings.ts";
import type { Database } from "../storage/database.ts";
import { Records } from "../storage/records.ts";
import type { TaskPage } from "../storage/task-pages.ts";
import { type StoreOperation, StoreTable } from "../store/store-table.ts";
import { type IndexEntry, type RemoteShard, type Shard, TaskIndex } from "./task-index.ts";

/** What conversations must share. Each instance guards one thing, and is named for it: see `addresses.ts`. */
export class Account {
  readonly #db: Database;
  readonly #storage: ObjectStorage;
  readonly #index: TaskIndex;

  constructor(db: Database, env: Bindings, reach: (shard: Shard) => RemoteShard) {
    this.#index = new TaskIndex(db, reach);
    this.#db = db;
    this.#storage = { env, records: new Records(db, "account") };
  }

  runProcedure(name: string, args: unknown): unknown {
    return runProcedure(this.#storage, name, args);
  }

  indexTasks(entries: IndexEntry[], shard?: Shard): Promise<string | undefined> {
    return this.#index.add(entries, shard);
  }

  forgetTasks(address: string): Promise<void> {
    return this.#index.forget(address);
  }

  listTasks(filter: TaskFilter): Promise<TaskPage> {
    return this.#index.list(filter);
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
