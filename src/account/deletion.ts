import type { Database } from "../sqlite/database.ts";

/** An account's job of deleting all that it holds. */
export interface Deletion {
  destroy(): Promise<void>;
}

export const deletion = (db: Database): Deletion => ({ destroy: () => db.destroy() });
