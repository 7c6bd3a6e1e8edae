import type { Bindings } from "../rpc/bindings.ts";
import { accountAt, type RpcClient } from "../rpc/rpc.ts";
import type { Database } from "../sqlite/database.ts";
import type { Deletion } from "./deletion.ts";

/** An account's job of holding one value, such as a payment's nonce. The first claim to it stands. */
export class Claim {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Returns the claim that stands. */
  claim(value: string): string {
    if (this.claimed() === undefined) this.#db.set("claim", value);
    return this.claimed() ?? value;
  }

  claimed(): string | undefined {
    return this.#db.get("claim");
  }
}

/** Holds the `contextId` in which a pre-0.3 caller used a task id of its own choosing. */
export const aliasClaimAt = (env: Bindings, callerId: string, alias: string): RpcClient<Claim & Deletion> =>
  accountAt(env, "alias", callerId, alias);
