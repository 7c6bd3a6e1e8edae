import { type Remote, remote } from "../rpc.ts";
import type { Bindings } from "../settings.ts";
import type { Account } from "./account.ts";

export const account = (env: Bindings, ...name: string[]): Remote<Account> =>
  remote(env.ACCOUNTS, JSON.stringify(name));

/** One caller's tasks, across its conversations. */
export const taskIndex = (env: Bindings, callerId: string): Remote<Account> => account(env, "tasks", callerId);

/** The conversation in which a pre-0.3 caller used a task id of its own choosing. */
export const aliasRecord = (env: Bindings, callerId: string, alias: string): Remote<Account> =>
  account(env, "alias", callerId, alias);
