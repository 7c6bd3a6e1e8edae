import { aliasClaimAt } from "../../account/addresses.ts";
import { conversationAt, type RemoteConversation } from "../../conversation/object.ts";
import type { Dialect } from "../../protocol/dialect.ts";
import { v01 } from "../../protocol/dialects/v01.ts";
import { ProtocolError, taskNotFound } from "../../protocol/errors.ts";
import { contextAddress, taskAddress } from "../../protocol/ids.ts";
import type { CallContext } from "../request/context.ts";

/** A task, where it lives, and how its caller speaks of it. */
export interface TaskLocation {
  conversation: RemoteConversation;
  id: string;
  dialect: Dialect;
  /** The id that a pre-0.3 caller knows it by. */
  alias?: string;
}

export const conversationOf = ({ env, caller }: CallContext, contextId: string): RemoteConversation =>
  conversationAt(env, caller.id, contextAddress(contextId));

export function conversationOfTask({ env, caller }: CallContext, taskId: string): RemoteConversation {
  const address = taskAddress(taskId);
  if (!address) throw taskNotFound(taskId);
  return conversationAt(env, caller.id, address);
}

export const isNotFound = (error: unknown): boolean =>
  error instanceof ProtocolError && error.reason === "TASK_NOT_FOUND";

/** Does something with a task. `tasks/get` and `tasks/cancel` are also pre-0.3 methods, where the id is the caller's own. */
export async function withTask<T>(
  call: CallContext,
  dialect: Dialect,
  id: string,
  use: (target: TaskLocation) => Promise<T>,
): Promise<T> {
  try {
    return await use({ conversation: conversationOfTask(call, id), id, dialect });
  } catch (error) {
    if (!isNotFound(error) || dialect.name === "1.0") throw error;
    const contextId = await aliasClaimAt(call.env, call.caller.id, id).claimed();
    if (contextId === undefined) throw error;
    const conversation = conversationOf(call, contextId);
    return use({ conversation, id: await conversation.resolveAlias(id), dialect: v01, alias: id });
  }
}
