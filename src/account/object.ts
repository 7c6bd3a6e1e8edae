import { retryable } from "cloudflare:durable-objects";
import { DurableObject } from "cloudflare:workers";
import type { Bindings } from "../rpc/bindings.ts";
import { type RpcReply, serveRpc } from "../rpc/rpc.ts";
import { Database } from "../sqlite/database.ts";
import { callerStore } from "./caller-store.ts";
import { Claim } from "./claim.ts";
import { deletion } from "./deletion.ts";
import { migrations } from "./migrations.ts";
import { pluginRecords } from "./plugin-records.ts";
import { TaskIndex, taskIndexAt } from "./task-index.ts";

/** What conversations must share. Users export one class for all its jobs, but each instance is named for one job, and does only that. */
export class AccountObject extends DurableObject<Bindings> {
  static {
    retryable(AccountObject.prototype.call);
  }

  #jobs: object[] | undefined;

  call(method: string, args: Uint8Array): Promise<RpcReply> {
    const findJob = (): object => {
      this.#jobs ??= this.#open();
      return this.#jobs.find((job) => method in job) ?? {};
    };
    return serveRpc(findJob, method, args);
  }

  /** The only alarm is the one that a plugin sets with `expireAt`. */
  override async alarm(): Promise<void> {
    await this.ctx.storage.deleteAll();
    this.#jobs = undefined;
  }

  #open(): object[] {
    const db = new Database(this.ctx.storage, migrations);
    const index = new TaskIndex(db, ({ callerId, path }) => taskIndexAt(this.env, callerId, path));
    return [index, callerStore(db), new Claim(db), pluginRecords(db, this.env, this.ctx.storage), deletion(db)];
  }
}
