import { ProtocolError } from "../protocol/errors.ts";
import type { Bindings } from "../rpc/bindings.ts";
import { accountAt, type RpcClient } from "../rpc/rpc.ts";
import type { Database } from "../sqlite/database.ts";
import { type StoreOperation, StoreTable } from "../store/store-table.ts";
import { type Deletion, markErased, predatesErasure } from "./deletion.ts";

/** An account's job of holding one caller's long-term memory. */
export interface CallerStore {
  /** A conversation says when it began. */
  store(operations: StoreOperation[], createdAt?: number): Promise<unknown[]>;
  itemsAfter: StoreTable["itemsAfter"];
  eraseStore(time: number): Promise<void>;
}

export const callerStore = (db: Database): CallerStore => ({
  store(operations, createdAt) {
    if (predatesErasure(db, createdAt)) throw new ProtocolError("FAILED_PRECONDITION", "The caller has been erased.");
    return new StoreTable(db).batch(operations);
  },
  itemsAfter: (position) => new StoreTable(db).itemsAfter(position),
  async eraseStore(time) {
    await db.destroy();
    markErased(db, time);
  },
});

export const storeAt = (env: Bindings, callerId: string): RpcClient<CallerStore & Deletion> =>
  accountAt(env, "store", callerId);
