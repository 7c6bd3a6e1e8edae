import type { Bindings } from "../rpc/bindings.ts";
import { accountAt, type RpcClient } from "../rpc/rpc.ts";
import type { Database } from "../sqlite/database.ts";
import { type StoreOperation, StoreTable } from "../store/store-table.ts";
import type { Deletion } from "./deletion.ts";

/** An account's job of holding one caller's long-term memory. */
export interface CallerStore {
  store(operations: StoreOperation[]): Promise<unknown[]>;
}

export const callerStore = (db: Database): CallerStore => ({
  store: (operations) => new StoreTable(db).batch(operations),
});

export const storeAt = (env: Bindings, callerId: string): RpcClient<CallerStore & Deletion> =>
  accountAt(env, "store", callerId);
