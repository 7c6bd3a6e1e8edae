import type { AccountStorage } from "../plugin/procedures.ts";
import { runProcedure } from "../plugin/procedures.ts";
import type { Bindings } from "../rpc/bindings.ts";
import type { Database } from "../sqlite/database.ts";
import { Records } from "../sqlite/records.ts";

/** An account's job of running a plugin's procedures on records of its own, such as a balance or the ledger. */
export const pluginRecords = (db: Database, env: Bindings): object => ({
  runProcedure: (name: string, args: unknown): unknown =>
    runProcedure({ env, records: new Records(db, "account"), sql: db } as AccountStorage, name, args),
});
