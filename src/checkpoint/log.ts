import type { Database } from "../storage/database.ts";

/** A checkpoint, or one LangGraph task's writes to a checkpoint. */
export type LogRow = {
  seq: number;
  ns: string;
  /** The checkpoint's id. */
  id: string;
  /** The task that wrote, or null for the checkpoint itself. */
  task: string | null;
  /** For a checkpoint: the first row about it, since writes may be stored before it is. */
  since: number | null;
};

const FIRST_PAGE = 16;

/**
 * One thread's rows in the append-only `checkpoints` table. The table has no index, because an
 * index would double the rows written. Nearly every look-up is for something recent, so the rows'
 * headers are read newest first, and only as far back as needed.
 */
export class CheckpointLog {
  readonly #db: Database;
  readonly #thread: string;
  /** The headers read so far, oldest first, without a gap up to the newest. */
  #rows: LogRow[] = [];
  #complete = false;

  constructor(db: Database, thread: string) {
    this.#db = db;
    this.#thread = thread;
  }

  /** The position of the newest row of any thread, or 0. */
  static end(db: Database): number {
    return db.select<{ seq: number | null }>("SELECT max(seq) AS seq FROM checkpoints")[0]?.seq ?? 0;
  }

  /** The position of the newest checkpoint of any thread, or 0. */
  static lastCheckpoint(db: Database): number {
    const query = "SELECT seq FROM checkpoints WHERE task IS NULL ORDER BY seq DESC LIMIT 1";
    return db.select<{ seq: number }>(query)[0]?.seq ?? 0;
  }

  static threads(db: Database): string[] {
    return db.select<{ thread: string }>("SELECT DISTINCT thread FROM checkpoints").map((row) => row.thread);
  }

  /** The newest checkpoint that passes `test`. */
  checkpoint(test: (row: LogRow) => boolean): LogRow | undefined {
    do {
      const found = this.#rows.findLast((row) => row.task === null && test(row));
      if (found) return found;
    } while (this.#readOlder());
    return undefined;
  }

  /** Every row past a position, oldest first. */
  after(seq: number): LogRow[] {
    while ((this.#rows[0]?.seq ?? Infinity) > seq + 1 && this.#readOlder());
    return this.#rows.slice(this.#rows.findLastIndex((row) => row.seq <= seq) + 1);
  }

  writesTo(checkpoint: LogRow): LogRow[] {
    return this.after((checkpoint.since ?? 0) - 1).filter((row) => row.task !== null && same(row, checkpoint));
  }

  body(seq: number): string {
    const [row] = this.#db.select<{ body: ArrayBuffer }>("SELECT body FROM checkpoints WHERE seq = ?", seq);
    if (!row) throw new Error(`Checkpoint row ${seq} is missing.`);
    return this.#db.unpack(`checkpoint:${seq}`, row.body);
  }

  /** Appends a row, whose body may refer to the row's own position, and returns that. */
  append(header: Pick<LogRow, "ns" | "id" | "task">, body: (seq: number) => string): number {
    const seq = CheckpointLog.end(this.#db) + 1;
    const since = header.task === null ? (this.#rows.find((row) => same(row, header))?.seq ?? seq) : null;
    const head = this.#db.pack(`checkpoint:${seq}`, body(seq));
    const { ns, id, task } = header;
    const row = [seq, this.#thread, ns, id, task, since, head];
    this.#db.write("INSERT INTO checkpoints VALUES (?, ?, ?, ?, ?, ?, ?)", ...row);
    this.#rows.push({ seq, ns, id, task, since });
    return seq;
  }

  delete(): void {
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
    const limit = Math.max(FIRST_PAGE, this.#rows.length * 4);
    const older = this.#db.select<LogRow>(
      "SELECT seq, ns, id, task, since FROM checkpoints WHERE seq < ? AND thread = ? ORDER BY seq DESC LIMIT ?",
      this.#rows[0]?.seq ?? Number.MAX_SAFE_INTEGER,
      this.#thread,
      limit,
    );
    this.#complete = older.length < limit;
    this.#rows = older.reverse().concat(this.#rows);
    return older.length > 0;
  }
}

function same(a: Pick<LogRow, "ns" | "id">, b: Pick<LogRow, "ns" | "id">): boolean {
  return a.id === b.id && a.ns === b.ns;
}
