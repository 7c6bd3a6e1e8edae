import type { Account } from "../../account/account.ts";
import type { RpcClient } from "../../storage/rpc.ts";
import { describeError, log } from "../../util/log.ts";
import type { TaskStore } from "./task-store.ts";

/** Long enough for the turn's reply to leave first. */
const DELAY_MS = 25;

/** Copies changed tasks to the caller's index. Nothing waits for it; the alarm tries again if it fails. */
export class TaskIndexer {
  readonly #taskStore: TaskStore;
  readonly #index: () => RpcClient<Account>;
  #flight: Promise<void> | undefined;

  constructor(taskStore: TaskStore, index: () => RpcClient<Account>) {
    this.#taskStore = taskStore;
    this.#index = index;
  }

  get behind(): boolean {
    return this.#taskStore.unindexed.size > 0;
  }

  async catchUp(): Promise<void> {
    if (this.behind) {
      this.#flight ??= this.#copy().finally(() => {
        this.#flight = undefined;
      });
    }
    await this.#flight;
  }

  async #copy(): Promise<void> {
    try {
      while (this.behind) {
        await scheduler.wait(DELAY_MS);
        const entries = [...this.#taskStore.unindexed.values()];
        await this.#index().indexTasks(entries);
        for (const entry of entries) this.#taskStore.markIndexed(entry);
      }
    } catch (error) {
      log("warn", "indexing failed", { cause: describeError(error) });
    }
  }
}
