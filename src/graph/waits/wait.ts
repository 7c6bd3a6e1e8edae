import type { Records } from "../../sqlite/records.ts";
import { type Signal, TaskSignals } from "./signals.ts";

/** What a node asks for. A wait with no name is a sleep. */
export interface WaitRequest {
  ms: number;
  name?: string;
  message?: string;
}

interface StoredWait {
  until: number;
  /** The signal that it took. */
  signal?: Signal;
  /** How many of the waits that began together with it had ended when it last stayed open. */
  outlived?: number;
}

/** One call of `sleep` or `waitFor`. It is stored under a key that is the same each time that its node runs. */
export class Wait {
  readonly key: string;
  readonly name: string | undefined;
  readonly message: string | undefined;
  readonly #records: Records;
  readonly #signals: TaskSignals;
  readonly #stored: StoredWait;

  constructor(taskRecords: Records, key: string, { ms, name, message }: WaitRequest) {
    [this.key, this.name, this.message] = [key, name, message];
    [this.#records, this.#signals] = [taskRecords, new TaskSignals(taskRecords)];
    const stored = taskRecords.get<StoredWait | number>(key);
    // A sleep is stored as its bare time.
    this.#stored = typeof stored === "object" ? stored : { until: stored ?? Date.now() + Math.ceil(Math.max(0, ms)) };
    if (stored !== undefined) return;
    taskRecords.set(key, name === undefined ? this.until : this.#stored);
    if (name !== undefined) this.#signals.waitBegins(name, key, this.until);
  }

  get until(): number {
    return this.#stored.until;
  }

  /**
   * When it ended, if it has. `ended` counts the waits that began together with it and are over. Once another of
   * those ends, it takes no signal until its node runs again, since it may have lost a race and be awaited no more.
   */
  endTime(ended: number): number | undefined {
    const offered = this.#offered();
    if (offered && (this.#stored.outlived ?? 0) !== ended) return undefined;
    const signal = this.#stored.signal ?? offered;
    // A sleep that ended in the same millisecond came first.
    return signal ? signal.arrivedAt + 0.5 : this.until <= Date.now() ? this.until : undefined;
  }

  /** Gives its signal's value, or nothing if its time is up. */
  end(): unknown {
    const offered = this.#offered();
    if (offered && this.name !== undefined) {
      this.#records.set(this.key, Object.assign(this.#stored, { signal: offered }));
      this.#signals.take(this.name, this.key);
    }
    return this.#stored.signal && this.#signals.valueOf(this.#stored.signal);
  }

  stayOpen(outlived: number): void {
    if (this.name !== undefined && outlived !== (this.#stored.outlived ?? 0))
      this.#records.set(this.key, Object.assign(this.#stored, { outlived }));
  }

  /** The signal that it could take now. */
  #offered(): Signal | undefined {
    const next = this.name === undefined || this.#stored.signal ? undefined : this.#signals.next(this.name);
    return next && next.arrivedAt <= this.until ? next : undefined;
  }
}
