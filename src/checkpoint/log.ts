import type { Database } from "../sqlite/database.ts";

/** A checkpoint, or one LangGraph task's writes to a checkpoint. */
export type LogEntry = {
  seq: number;
  ns: string;
  /** The checkpoint's id. */
  id: string;
  /** The task that wrote, or null for the checkpoint itself. */
  task: string | null;
  /** For a checkpoint: the first row about it, since writes may be stored before it is. */
  since: number | null;
};

const FIRST_PAGE = 4;
const MAX_PAGE = 64;
/** A longer entry gets a row of its own. */
const MAX_HELD = 32 * 1024;
/** So many still fit in a row, at three bytes a character. */
const MAX_ENTRIES = 8;
/** Between the entries of `earlier`. JSON never holds it. */
const SEPARATOR = "\x1e";

type WholeEntry = { header: LogEntry; body: string };
type StoredRow = LogEntry & { earlier: string | null };

const toText = ({ header: { seq, ns, id, task, since }, body }: WholeEntry): string =>
  `${JSON.stringify([seq, ns, id, task, since])}\n${body}`;

function toEntries(earlier: string | null): WholeEntry[] {
  return (earlier?.split(SEPARATOR) ?? []).map((text) => {
    const end = text.indexOf("\n");
    const [seq, ns, id, task, since] = JSON.parse(text.slice(0, end));
    return { header: { seq, ns, id, task, since }, body: text.slice(end + 1) };
  });
}

/**
 * One thread's rows in the append-only `checkpoints` table. The table has no index, because an
 * index would double the rows written. Nearly every look-up is for something recent, so the rows'
 * headers are read newest first, and only as far back as needed.
 *
 * An entry can be held back, and is then stored in the next one's `earlier`. It keeps its own position.
 */
export class CheckpointLog {
  readonly #db: Database;
  readonly #thread: string;
  /** The headers read so far, oldest first, without a gap up to the newest. */
  #rows: LogEntry[] = [];
  #complete = false;
  #held: WholeEntry[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(db: Database, thread: string) {
    this.#db = db;
    this.#thread = thread;
  }

  /** The position of the newest row of any thread, or 0. */
  static end(db: Database): number {
    return db.select<{ seq: number | null }>("SELECT max(seq) AS seq FROM checkpoints")[0]?.seq ?? 0;
  }

  /** The position of the newest checkpoint of any thread that was not held back, or 0. */
  static lastCheckpoint(db: Database): number {
    const query = "SELECT seq FROM checkpoints WHERE task IS NULL ORDER BY seq DESC LIMIT 1";
    return db.select<{ seq: number }>(query)[0]?.seq ?? 0;
  }

  static threads(db: Database): string[] {
    return db.select<{ thread: string }>("SELECT DISTINCT thread FROM checkpoints").map((row) => row.thread);
  }

  /** The newest checkpoint that passes `test`. */
  checkpoint(test: (row: LogEntry) => boolean): LogEntry | undefined {
    do {
      const found = this.#rows.findLast((row) => row.task === null && test(row));
      if (found) return found;
    } while (this.#readOlder());
    return undefined;
  }

  /** Reads only as far back as its reader goes. */
  *newestFirst(): Generator<LogEntry> {
    let oldest = Infinity;
    do {
      for (const row of this.#rows.filter(({ seq }) => seq < oldest).reverse()) {
        oldest = row.seq;
        yield row;
      }
    } while (this.#readOlder() || (this.#rows[0]?.seq ?? Infinity) < oldest);
  }

  /** Every row past a position, oldest first. */
  after(seq: number): LogEntry[] {
    while ((this.#rows[0]?.seq ?? Infinity) > seq + 1 && this.#readOlder());
    return this.#rows.slice(this.#rows.findLastIndex((row) => row.seq <= seq) + 1);
  }

  writesTo(checkpoint: LogEntry): LogEntry[] {
    return this.after((checkpoint.since ?? 0) - 1).filter((row) => row.task !== null && same(row, checkpoint));
  }

  body(seq: number): string {
    // Most entries are in a later row's `earlier`, so that row's own body is not copied for them.
    const query = "SELECT iif(seq = ?1, body, earlier) AS found FROM checkpoints WHERE seq >= ?1 ORDER BY seq LIMIT 1";
    const found = this.#db.select<{ found: ArrayBuffer | string | null }>(query, seq)[0]?.found;
    if (found instanceof ArrayBuffer) return this.#db.unpack(`checkpoint:${seq}`, found);
    const entry = toEntries(found ?? null).find(({ header }) => header.seq === seq);
    if (!entry) throw new Error(`Checkpoint row ${seq} is missing.`);
    return entry.body;
  }

  /**
   * Appends an entry, whose body may refer to its own position, and returns that. With `hold`, it waits
   * for the next entry or `flush`, but no longer than until the run next waits for something outside.
   */
  append(address: Pick<LogEntry, "ns" | "id" | "task">, write: (seq: number) => string, hold = false): number {
    if (this.#rows.length === 0) this.#readOlder();
    const seq = (this.#held.at(-1)?.header.seq ?? CheckpointLog.end(this.#db)) + 1;
    const since = address.task === null ? (this.#rows.find((row) => same(row, address))?.seq ?? seq) : null;
    const entry = { header: { ...address, seq, since }, body: write(seq) };
    const isSmall = entry.body.length <= MAX_HELD;
    if (!isSmall) this.flush();
    if (hold && isSmall && this.#held.length < MAX_ENTRIES) {
      this.#held.push(entry);
      // If this fails, the entries stay, and the run fails at its next write.
      this.#timer ??= setTimeout(() =>
        Promise.resolve()
          .then(() => this.flush())
          .catch(() => {}),
      );
    } else this.#store(entry, this.#held);
    this.#rows.push(entry.header);
    return seq;
  }

  flush(): void {
    const last = this.#held.at(-1);
    if (last) this.#store(last, this.#held.slice(0, -1));
  }

  #store({ header: { seq, ns, id, task, since }, body }: WholeEntry, earlier: WholeEntry[]): void {
    const head = this.#db.pack(`checkpoint:${seq}`, body);
    const row = [seq, this.#thread, ns, id, task, since, head, earlier.map(toText).join(SEPARATOR) || null];
    this.#db.write("INSERT INTO checkpoints VALUES (?, ?, ?, ?, ?, ?, ?, ?)", ...row);
    clearTimeout(this.#timer);
    [this.#held, this.#timer] = [[], undefined];
  }

  delete(): void {
    this.flush();
    this.#db.transaction(() => {
      this.#db.write(
        "DELETE FROM overflow WHERE owner IN (SELECT 'checkpoint:' || seq FROM checkpoints WHERE thread = ?)",
        this.#thread,
      );
      this.#db.write("DELETE FROM checkpoints WHERE thread = ?", this.#thread);
    });
  }

  #readOlder(): boolean {
    if (this.#complete) return false;
    const limit = Math.min(Math.max(FIRST_PAGE, this.#rows.length), MAX_PAGE);
    const older = this.#db.select<StoredRow>(
      "SELECT seq, ns, id, task, since, earlier FROM checkpoints WHERE seq < ? AND thread = ? ORDER BY seq DESC LIMIT ?",
      this.#rows[0]?.seq ?? Number.MAX_SAFE_INTEGER,
      this.#thread,
      limit,
    );
    this.#complete = older.length < limit;
    this.#rows = older
      .reverse()
      .flatMap(({ earlier, ...row }) => [...toEntries(earlier).map(({ header }) => header), row])
      .concat(this.#rows);
    return older.length > 0;
  }
}

function same(a: Pick<LogEntry, "ns" | "id">, b: Pick<LogEntry, "ns" | "id">): boolean {
  return a.id === b.id && a.ns === b.ns;
}
