import type { TaskFilter } from "../protocol/dialect.ts";
import type { Database } from "./database.ts";

export interface TaskPage {
  ids: string[];
  total: number;
  /** Where the next page starts, if there is one. */
  next?: TaskFilter["after"];
}

/** A page of a `tasks` table, newest first. A conversation and a caller's index both have one. */
export function taskPage(db: Database, { state, updatedSince = 0, pageSize, after }: TaskFilter): TaskPage {
  const matching = "FROM tasks WHERE updated_at >= ? AND state = coalesce(?, state)";
  const filter = [updatedSince, state ?? null];
  const rows = db.select<{ id: string; updatedAt: number }>(
    `SELECT id, updated_at AS updatedAt ${matching} AND (updated_at, id) < (?, ?)
     ORDER BY updated_at DESC, id DESC LIMIT ?`,
    ...filter,
    after?.updatedAt ?? Number.MAX_SAFE_INTEGER,
    after?.id ?? "",
    pageSize + 1,
  );
  return {
    ids: rows.slice(0, pageSize).map((row) => row.id),
    total: db.select<{ total: number }>(`SELECT count(*) AS total ${matching}`, ...filter)[0]?.total ?? 0,
    next: rows.length > pageSize ? rows[pageSize - 1] : undefined,
  };
}
