import { type Bindings, shards } from "../plugin/core.ts";
import { type AccountStorage, procedure, type SharedObject, sharedObjectAt } from "../plugin/procedures.ts";
import { derivedUuid, taskAddress } from "../protocol/ids.ts";
import { type DayUsage, utcDay } from "../protocol/model.ts";
import type { UsageRow } from "./shapes.ts";

/** One shard of the list of all callers' tasks, with the usage of the tasks that it has held. */

/** These are made at a shard's first write. They are part of the stored format. */
const TABLES = `
  CREATE TABLE admin_tasks (
    address TEXT NOT NULL, caller TEXT NOT NULL, id TEXT NOT NULL, context TEXT NOT NULL, phase TEXT NOT NULL,
    updated INTEGER NOT NULL, waits TEXT NOT NULL, usage TEXT NOT NULL, PRIMARY KEY (address, caller, id)
  ) WITHOUT ROWID;
  CREATE INDEX admin_tasks_by_phase ON admin_tasks (phase, updated, id);
  CREATE INDEX admin_tasks_by_caller ON admin_tasks (caller, phase, updated, id);
  CREATE TABLE admin_usage (
    day TEXT NOT NULL, caller TEXT NOT NULL, turns INTEGER NOT NULL, input INTEGER NOT NULL, output INTEGER NOT NULL,
    PRIMARY KEY (day, caller)
  ) WITHOUT ROWID`;

export const USAGE_DAYS = 366;

/** A task's row. Its `phase` is its state, or "suspended". `waits` and `usage` are JSON. */
export type TaskRow = Record<"caller" | "id" | "context" | "phase" | "waits" | "usage", string> & { updated: number };

export type Conversation = { callerId: string; address: string };

export interface RowFilter {
  phases: string[];
  caller?: string;
  id?: string;
  after?: { updatedAt: number; id: string };
  limit: number;
}

export const shardAt = (env: Bindings, path: string): SharedObject => sharedObjectAt(env, "admin", path);

/** Different callers may use one `contextId`, so both decide where a conversation goes. */
export const placeOf = ({ callerId, address }: Conversation): string => derivedUuid(callerId, address);

const hasTables = ({ records }: AccountStorage): boolean => records.get("tables") !== undefined;

const hasSplit = ({ records }: AccountStorage): boolean => records.get("split") !== undefined;

const OF_CONVERSATION = "FROM admin_tasks WHERE address = ? AND caller = ?";

/** Stores one conversation's rows, here or further down. Returns the path of the shard that has them. */
export const putRows = procedure<Conversation & { path: string; rows: TaskRow[] }, string, AccountStorage>(
  "admin.put",
  (storage, change): string | Promise<string> => {
    const [{ env, sql, records }, { path, address, callerId, rows }] = [storage, change];
    if (hasSplit(storage) && sql.select(`SELECT 1 ${OF_CONVERSATION} LIMIT 1`, address, callerId).length === 0) {
      const child = shards.childPath(path, placeOf(change));
      return putRows.callIn(shardAt(env, child), { ...change, path: child });
    }
    sql.transaction(() => {
      if (!hasTables(storage)) {
        sql.write(TABLES);
        records.set("tables", 1);
      }
      for (const row of rows) putRow(storage, address, row);
    });
    if (!hasSplit(storage) && (shards.isBusy(sql) || isFull(storage, path))) records.set("split", true);
    return path;
  },
);

/** A count reads every row, so it is taken about 50 times in the life of a shard. */
function isFull({ sql }: AccountStorage, path: string): boolean {
  const capacity = shards.shardCapacity(path);
  if (Math.random() * capacity > 50) return false;
  return sql.select("SELECT 1 FROM admin_tasks LIMIT 1 OFFSET ?", capacity).length > 0;
}

/** A row holds all that its task has used, so only what is new in it is added to the sums, however often it arrives. */
function putRow({ sql }: AccountStorage, address: string, row: TaskRow): void {
  const { caller, id, context, phase, updated, waits, usage } = row;
  const [stored] = sql.select<TaskRow>(`SELECT updated, usage ${OF_CONVERSATION} AND id = ?`, address, caller, id);
  if (stored && stored.updated >= updated) return;
  const values = [address, caller, id, context, phase, updated, waits, usage];
  sql.write("INSERT OR REPLACE INTO admin_tasks VALUES (?, ?, ?, ?, ?, ?, ?, ?)", ...values);
  const counted: Record<string, DayUsage> = JSON.parse(stored?.usage ?? "{}");
  for (const [day, total] of Object.entries<DayUsage>(JSON.parse(usage))) {
    const added = (["turns", "inputTokens", "outputTokens"] as const).map(
      (key) => total[key] - (counted[day]?.[key] ?? 0),
    );
    if (!added.some(Boolean)) continue;
    const add = "turns = turns + ?3, input = input + ?4, output = output + ?5";
    sql.write(
      `INSERT INTO admin_usage VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO UPDATE SET ${add}`,
      day,
      caller,
      ...added,
    );
    sql.write("DELETE FROM admin_usage WHERE day < ?", utcDay(Date.now() - USAGE_DAYS * 86_400_000));
  }
}

export const forgetRows = procedure<Conversation & { path: string }, void, AccountStorage>(
  "admin.forget",
  async (storage, conversation): Promise<void> => {
    if (hasTables(storage)) storage.sql.write(`DELETE ${OF_CONVERSATION}`, conversation.address, conversation.callerId);
    const path = shards.childPath(conversation.path, placeOf(conversation));
    if (hasSplit(storage)) await forgetRows.callIn(shardAt(storage.env, path), { ...conversation, path });
  },
);

/** Makes a function that runs `body` in every shard, and gives all of their results. */
function inEveryShard<Args, Row>(
  name: string,
  body: (sql: AccountStorage["sql"], args: Args) => Row[],
): (env: Bindings, args: Args) => Promise<Row[]> {
  const visit = procedure<Args, { rows: Row[]; split: boolean }, AccountStorage>(name, (storage, args) => ({
    rows: hasTables(storage) ? body(storage.sql, args) : [],
    split: hasSplit(storage),
  }));
  const from = async (env: Bindings, args: Args, path: string): Promise<Row[]> => {
    const { rows, split } = await visit.callIn(shardAt(env, path), args);
    const below = await Promise.all((split ? shards.childrenOf(path) : []).map((child) => from(env, args, child)));
    return rows.concat(...below);
  };
  return (env, args) => from(env, args, "");
}

export const newestFirst = (a: TaskRow, b: TaskRow): number => b.updated - a.updated || (a.id < b.id ? 1 : -1);

/** Each phase is read by itself, so that its index gives the rows in order and no more than a page is read. */
export const findRows = inEveryShard<RowFilter, TaskRow>("admin.list", (sql, { phases, caller, id, after, limit }) => {
  if (id !== undefined) {
    const query = "SELECT * FROM admin_tasks WHERE address = ? AND id = ?";
    return sql.select<TaskRow>(query, taskAddress(id) ?? "", id);
  }
  const query = `SELECT * FROM admin_tasks WHERE ${caller === undefined ? "" : "caller = ? AND"} phase = ?
    AND (updated, id) < (?, ?) ORDER BY updated DESC, id DESC LIMIT ?`;
  const rest = [after?.updatedAt ?? Number.MAX_SAFE_INTEGER, after?.id ?? "", limit];
  const rows = phases.flatMap((phase) => sql.select<TaskRow>(query, ...[caller ?? [], phase, rest].flat()));
  return rows.sort(newestFirst).slice(0, limit);
});

export const findUsage = inEveryShard<string, UsageRow>("admin.usage", (sql, since) => {
  const columns = "caller AS callerId, day, turns, input AS inputTokens, output AS outputTokens";
  return sql.select<Pick<UsageRow, keyof UsageRow>>(`SELECT ${columns} FROM admin_usage WHERE day >= ?`, since);
});

export const deleteUsage = inEveryShard<string, never>("admin.erase", (sql, callerId) => {
  sql.write("DELETE FROM admin_usage WHERE caller = ?", callerId);
  return [];
});
