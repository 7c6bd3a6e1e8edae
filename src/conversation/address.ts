import { type Bindings, namespaceOf } from "../rpc/bindings.ts";
import { type RpcClient, rpcClient } from "../rpc/rpc.ts";
import type { Conversation } from "./conversation.ts";

export type RemoteConversation = RpcClient<Conversation>;

/** The caller is part of the name, so one caller cannot address another's conversation at all. */
export const conversationAt = (env: Bindings, callerId: string, address: string): RemoteConversation =>
  rpcClient(namespaceOf(env, "CONVERSATIONS"), `${address} ${callerId}`);
