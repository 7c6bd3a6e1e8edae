import { type AccountStorage, runProcedure } from "../plugin/procedures.ts";
import type { Bindings } from "../rpc/bindings.ts";
import type { Database } from "../sqlite/database.ts";
import { Records } from "../sqlite/records.ts";

/** An account's job of running a plugin's procedures on records of its own, such as a balance or the ledger. */
export function pluginRecords(db: Database, env: Bindings, alarms: DurableObjectStorage): object {
  const expireAt = (time: number): void => void (time < Infinity ? alarms.setAlarm(time) : alarms.deleteAlarm());
  const storage: AccountStorage = { env, records: new Records(db, "account"), sql: db, expireAt };
  return { runProcedure: (name: string, args: unknown): unknown => runProcedure(storage, name, args) };
}
