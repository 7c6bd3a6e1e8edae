import type { TaskFilter } from "../protocol/dialect.ts";
import type { TaskState } from "../protocol/model.ts";
import type { Database } from "./database.ts";

type Position = NonNullable<TaskFilter["after"]>;

export interface TaskPage {
  ids: string[];
  /** The time at which each task last changed. An object of an earlier release leaves this out. */
  times?: number[];
  total: number;
  /** Where the next page starts, if there is one. */
  next?: Position;
}

/**
 * Reads a page of tasks, newest first, and one more to show whether another page follows. It works on the `tasks` table
 * of a conversation and on that of a caller's index.
 */
export function newestTasks(db: Database, filter: TaskFilter, states: readonly TaskState[]): Position[] {
  const { updatedSince = 0, pageSize, after } = filter;
  return db.select<Position>(
    `SELECT id, updated_at AS updatedAt FROM tasks WHERE state IN (${states.map(() => "?")})
     AND updated_at >= ? AND (updated_at, id) < (?, ?) ORDER BY updated_at DESC, id DESC LIMIT ?`,
    ...[...states, updatedSince, after?.updatedAt ?? Number.MAX_SAFE_INTEGER, after?.id ?? "", pageSize + 1],
  );
}

export function toPage(found: Position[], total: number, { pageSize }: TaskFilter, more = false): TaskPage {
  const page = found.slice(0, pageSize);
  return {
    ids: page.map(({ id }) => id),
    times: page.map(({ updatedAt }) => updatedAt),
    total,
    next: more || found.length > pageSize ? page.at(-1) : undefined,
  };
}
