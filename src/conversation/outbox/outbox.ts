import type { Database } from "../../sqlite/database.ts";
import { NonRetryableError } from "../../util/errors.ts";
import { describeError, log } from "../../util/log.ts";

/** The waits before each retry, about half an hour in all. */
const RETRY_SECONDS = [1, 2, 4, 10, 30, 60, 300, 1500];

type Head = { seq: number; lane: string; due: number; attempts: number; essential: number };

/** What must leave a conversation even across a crash. A lane's items go in order; lanes never wait for each other. */
export class Outbox<Item> {
  readonly #db: Database;
  readonly #deliver: (item: Item) => Promise<void>;
  readonly #sending = new Set<string>();
  /** Each lane's first item. A turn asks for them several times, and mostly there are none. */
  #knownHeads: Head[] | undefined;

  constructor(db: Database, deliver: (item: Item) => Promise<void>) {
    this.#db = db;
    this.#deliver = deliver;
  }

  /** When the next retry is due. */
  get due(): number {
    return Math.min(...this.#heads().map(({ lane, due }) => (this.#sending.has(lane) ? Infinity : due)));
  }

  get sending(): boolean {
    return this.#sending.size > 0;
  }

  has(lane: string): boolean {
    return this.#heads().some((head) => head.lane === lane);
  }

  get holdsEssentials(): boolean {
    return this.#db.select("SELECT 1 FROM outbox WHERE essential LIMIT 1").length > 0;
  }

  /** An essential item is never given up. */
  add(lane: string, item: Item, essential = false): void {
    const seq = (this.#db.select<{ seq: number | null }>("SELECT max(seq) AS seq FROM outbox")[0]?.seq ?? 0) + 1;
    const body = this.#db.pack(`outbox:${seq}`, JSON.stringify(item), Infinity);
    this.#write("INSERT INTO outbox VALUES (?, ?, ?, 0, ?, ?)", seq, lane, Date.now(), Number(essential), body);
  }

  drop(lane: string): void {
    for (const { seq } of this.#db.select<Head>("SELECT seq FROM outbox WHERE lane = ?", lane)) this.#remove(seq);
  }

  clear(): void {
    this.#write("DELETE FROM outbox");
  }

  /** Starts on everything that is due. Each promise settles when its item has gone or been put off. */
  send(): Promise<void>[] {
    return this.#heads()
      .filter(({ lane, due }) => due <= Date.now() && !this.#sending.has(lane))
      .map((head) => this.#attempt(head));
  }

  async #attempt(head: Head): Promise<void> {
    const { seq, lane, attempts } = head;
    const [row] = this.#db.select<{ body: ArrayBuffer }>("SELECT body FROM outbox WHERE seq = ?", seq);
    this.#sending.add(lane);
    let wait: number | undefined;
    try {
      if (row) await this.#deliver(JSON.parse(this.#db.unpack(`outbox:${seq}`, row.body)));
    } catch (error) {
      wait = error instanceof NonRetryableError ? undefined : RETRY_SECONDS[attempts];
      if (head.essential) wait ??= RETRY_SECONDS.at(-1);
      log("warn", wait ? "delivery failed" : "delivery abandoned", { lane, attempts, cause: describeError(error) });
    }
    this.#sending.delete(lane);
    // The lane may have been dropped meanwhile, and the row's number used again.
    if (!this.#heads().some((now) => now.seq === seq && now.lane === lane && now.due === head.due)) return;
    if (wait === undefined) this.#remove(seq);
    else
      this.#write("UPDATE outbox SET due = ?, attempts = ? WHERE seq = ?", Date.now() + wait * 1000, attempts + 1, seq);
  }

  #heads(): Head[] {
    // SQLite takes the other columns from the row that has the minimum.
    const query = "SELECT min(seq) AS seq, lane, due, attempts, essential FROM outbox GROUP BY lane";
    this.#knownHeads ??= this.#db.select<Head>(query);
    return this.#knownHeads;
  }

  #write(query: string, ...bindings: SqlStorageValue[]): void {
    this.#knownHeads = undefined;
    this.#db.write(query, ...bindings);
  }

  #remove(seq: number): void {
    this.#write("DELETE FROM outbox WHERE seq = ?", seq);
    this.#db.release(`outbox:${seq}`);
  }
}
