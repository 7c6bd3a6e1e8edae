import type { Database } from "../sqlite/database.ts";

/** An account's job of deleting all that it holds. */
export interface Deletion {
  destroy(): Promise<void>;
}

const ERASED_AT = "erased";

/** Marks a store or a shard of an index as belonging to a caller whose data was erased at this time. */
export const markErased = (db: Database, time: number): void => db.set(ERASED_AT, time);

/** Whether a conversation began before its caller's data was erased. One of an earlier release gives no time. */
export const predatesErasure = (db: Database, createdAt = Infinity): boolean =>
  createdAt <= (db.get<number>(ERASED_AT) ?? -1);

export const deletion = (db: Database): Deletion => ({ destroy: () => db.destroy() });
