import { ProtocolError } from "../../protocol/errors.ts";
import type { Records } from "../../sqlite/records.ts";

/** The most signals of one name that may wait to be taken, and the most that one task is sent in all. */
const MAX_KEPT = 100;
const MAX_SIGNALS = 1000;

/** A signal's value is stored apart, under its number. */
export interface Signal {
  number: number;
  arrivedAt: number;
}

/** What is stored for one name. */
interface Channel {
  /** The signals that no wait has taken yet, oldest first. */
  kept: Signal[];
  /** By its key, when each wait that has no signal times out. One that has timed out stays until another begins. */
  waits: Record<string, number>;
}

/** A task's signals. The owner's code adds them, and each is taken by one `waitFor`. */
export class TaskSignals {
  readonly #records: Records;

  constructor(taskRecords: Records) {
    this.#records = taskRecords;
  }

  /** How many the task has been sent. */
  get count(): number {
    return this.#records.get<number>("signal count") ?? 0;
  }

  add(name: string, value: unknown): void {
    const [{ kept, waits }, arrivedAt] = [this.#channel(name), Date.now()];
    const deadlines = Object.values(waits);
    if (deadlines.length > kept.length && deadlines.every((until) => until <= arrivedAt)) {
      const problem = `The task's wait for ${JSON.stringify(name)} has timed out, so the signal was not delivered.`;
      throw new ProtocolError("FAILED_PRECONDITION", problem);
    }
    const number = this.count + 1;
    if (kept.length >= MAX_KEPT || number > MAX_SIGNALS) {
      const limits = `${MAX_SIGNALS} signals, and keeps ${MAX_KEPT} of one name that it has not waited for`;
      throw new ProtocolError("TOO_MANY_REQUESTS", `The signal was not delivered: a task takes ${limits}.`);
    }
    this.#records.set(`signal ${number}`, { value });
    this.#records.set("signal count", number);
    this.#save(name, { kept: [...kept, { number, arrivedAt }], waits });
  }

  /** The oldest signal of this name that no wait has taken. */
  next(name: string): Signal | undefined {
    return this.#channel(name).kept[0];
  }

  valueOf({ number }: Signal): unknown {
    return this.#records.get<{ value: unknown }>(`signal ${number}`)?.value;
  }

  waitBegins(name: string, key: string, until: number): void {
    const { kept, waits } = this.#channel(name);
    const open = Object.entries(waits).filter(([, until]) => until > Date.now());
    this.#save(name, { kept, waits: { ...Object.fromEntries(open), [key]: until } });
  }

  /** Hands the next signal to the wait with this key. */
  take(name: string, key: string): void {
    const { kept, waits } = this.#channel(name);
    const { [key]: _, ...others } = waits;
    this.#save(name, { kept: kept.slice(1), waits: others });
  }

  #channel(name: string): Channel {
    return this.#records.get<Channel>(`signals ${name}`) ?? { kept: [], waits: {} };
  }

  #save(name: string, channel: Channel): void {
    this.#records.set(`signals ${name}`, channel);
  }
}
