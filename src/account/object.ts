import { retryable } from "cloudflare:durable-objects";
import { DurableObject } from "cloudflare:workers";
import type { Bindings } from "../storage/bindings.ts";
import { Database } from "../storage/database.ts";
import { type RpcReply, serveRpc } from "../storage/rpc.ts";
import { Account } from "./account.ts";
import { taskIndexAt } from "./addresses.ts";
import { migrations } from "./migrations.ts";

export class AccountObject extends DurableObject<Bindings> {
  static {
    retryable(AccountObject.prototype.call);
  }

  #account: Account | undefined;

  call(method: string, args: Uint8Array): Promise<RpcReply> {
    return serveRpc(() => this.#open(), method, args);
  }

  #open(): Account {
    this.#account ??= new Account(new Database(this.ctx.storage, migrations), this.env, ({ callerId, path }) =>
      taskIndexAt(this.env, callerId, path),
    );
    return this.#account;
  }
}
