import { type Bindings, namespaceOf } from "../storage/bindings.ts";
import { type RpcClient, rpcClient } from "../storage/rpc.ts";
import type { Account } from "./account.ts";

export const accountAt = (env: Bindings, ...name: string[]): RpcClient<Account> =>
  rpcClient(namespaceOf(env, "ACCOUNTS"), JSON.stringify(name));

/** One caller's tasks, across its conversations: the whole index, or the shard at a path. */
export const taskIndexAt = (env: Bindings, callerId: string, path = ""): RpcClient<Account> =>
  accountAt(env, "tasks", callerId, ...(path ? [path] : []));

/** The conversation in which a pre-0.3 caller used a task id of its own choosing. */
export const aliasClaimAt = (env: Bindings, callerId: string, alias: string): RpcClient<Account> =>
  accountAt(env, "alias", callerId, alias);

/** One caller's long-term memory. */
export const storeAt = (env: Bindings, callerId: string): RpcClient<Account> => accountAt(env, "store", callerId);
