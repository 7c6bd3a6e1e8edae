import type { TaskState } from "../protocol/model.ts";
import type { Database } from "../sqlite/database.ts";

/** How many tasks, or blocks of the level below, make a block. */
const BLOCK_SIZE = 16;

const END_OF_TIME = Number.MAX_SAFE_INTEGER;

type Block = { until: number; count: number };

/**
 * Counts the tasks of one state exactly, reading few rows and writing next to none. A block holds how
 * many tasks changed after the block before it, and up to its `until`. Level 0 is the tasks themselves.
 * The newest are in no block, so a turn seldom writes one.
 */
export class TaskCounts {
  readonly #db: Database;
  readonly #state: TaskState;

  constructor(db: Database, state: TaskState) {
    this.#db = db;
    this.#state = state;
  }

  since(time: number): number {
    return this.#countBefore(END_OF_TIME) - (time > 0 ? this.#countBefore(time) : 0);
  }

  /** Updates the counts of the blocks that cover a task which was added or removed. */
  adjust(updatedAt: number, change: 1 | -1): void {
    const update = `UPDATE task_counts SET count = count + ?4 WHERE state = ?1 AND level = ?2
      AND until = (SELECT min(until) FROM task_counts WHERE state = ?1 AND level = ?2 AND until >= ?3)`;
    // Blocks that end before the oldest task are empty.
    const prune = `DELETE FROM task_counts WHERE state = ?1 AND level = ?2
      AND until < coalesce((SELECT min(updated_at) FROM tasks WHERE state = ?1), ${END_OF_TIME})`;
    for (let level = this.#levels(); level > 0; level--) {
      this.#db.write(update, this.#state, level, updatedAt, change);
      if (change < 0) this.#db.write(prune, this.#state, level);
    }
  }

  /** Groups the entries that are in no block yet into full blocks, level by level. Returns whether it made any. */
  seal(level = 1): boolean {
    const query = "SELECT max(until) AS until FROM task_counts WHERE state = ? AND level = ?";
    const start = this.#db.select<Block>(query, this.#state, level)[0]?.until ?? -1;
    let after = start;
    for (let last = this.#read(level - 1, after, END_OF_TIME, BLOCK_SIZE); last.length === BLOCK_SIZE; ) {
      const until = last.at(-1)?.until ?? END_OF_TIME;
      // The entries are read again without a limit, because more tasks may have the same time as the block's last one.
      const count = sum(this.#read(level - 1, after, until + 1));
      this.#db.write("INSERT INTO task_counts VALUES (?, ?, ?, ?)", this.#state, level, until, count);
      after = until;
      last = this.#read(level - 1, after, END_OF_TIME, BLOCK_SIZE);
    }
    if (after > start) this.seal(level + 1);
    return after > start;
  }

  #countBefore(time: number): number {
    let [after, total] = [-1, 0];
    for (let level = this.#levels(); level >= 0; level--) {
      const blocks = this.#read(level, after, time);
      total += sum(blocks);
      after = blocks.at(-1)?.until ?? after;
    }
    return total;
  }

  #levels(): number {
    const query = "SELECT max(level) AS level FROM task_counts WHERE state = ?";
    return this.#db.select<{ level: number | null }>(query, this.#state)[0]?.level ?? 0;
  }

  #read(level: number, after: number, before: number, limit = -1): Block[] {
    const source =
      level === 0
        ? "(SELECT updated_at AS until, 1 AS count, state FROM tasks)"
        : `(SELECT * FROM task_counts WHERE level = ${level})`;
    const query = `SELECT until, count FROM ${source} WHERE state = ? AND until > ? AND until < ? ORDER BY until LIMIT ?`;
    return this.#db.select<Block>(query, this.#state, after, before, limit);
  }
}

const sum = (blocks: Block[]): number => blocks.reduce((total, { count }) => total + count, 0);
