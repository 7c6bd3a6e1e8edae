import type { Database } from "./database.ts";

/** JSON values of any storable size, by key, in one namespace of an object's storage. */
export class Records {
  readonly #db: Database;
  readonly #prefix: string;
  readonly #beforeWrite: () => void;

  /** `beforeWrite` may throw to refuse a write. */
  constructor(db: Database, namespace: string, beforeWrite: () => void = () => {}) {
    this.#db = db;
    this.#prefix = `record:${namespace}:`;
    this.#beforeWrite = beforeWrite;
  }

  get<T>(key: string): T | undefined {
    const head = this.#db.get<ArrayBuffer>(this.#prefix + key);
    return head && JSON.parse(this.#db.unpack(this.#prefix + key, head));
  }

  /** `undefined` removes the record. */
  set(key: string, value: unknown): void {
    this.#beforeWrite();
    const whole = this.#prefix + key;
    this.#db.transaction(() => {
      this.#db.release(whole);
      this.#db.set(whole, value === undefined ? undefined : this.#db.pack(whole, JSON.stringify(value)));
    });
  }

  keys(): string[] {
    return this.#db.entries(this.#prefix).map(([key]) => key.slice(this.#prefix.length));
  }
}
