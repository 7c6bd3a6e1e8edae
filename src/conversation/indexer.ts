import type { Account } from "../account/account.ts";
import { describeError, log } from "../log.ts";
import type { Remote } from "../rpc.ts";
import type { Tasks } from "./tasks.ts";

/** Long enough for the turn's reply to leave first. */
const DELAY_MS = 25;

/** Copies changed tasks to the caller's index. Nothing waits for it; the alarm tries again if it fails. */
export class Indexer {
  readonly #tasks: Tasks;
  readonly #index: () => Remote<Account>;
  #flight: Promise<void> | undefined;

  constructor(tasks: Tasks, index: () => Remote<Account>) {
    this.#tasks = tasks;
    this.#index = index;
  }

  get behind(): boolean {
    return this.#tasks.unindexed.size > 0;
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
        const entries = [...this.#tasks.unindexed.values()];
        await this.#index().indexTasks(entries);
        for (const entry of entries) this.#tasks.markIndexed(entry);
      }
    } catch (error) {
      log("warn", "indexing failed", { cause: describeError(error) });
    }
  }
}
