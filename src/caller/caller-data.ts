import { storeAt } from "../account/caller-store.ts";
import { taskIndexAt } from "../account/task-index.ts";
import { fromPortable, toPlainJson } from "../checkpoint/portable.ts";
import { conversationAt, type RemoteConversation } from "../conversation/address.ts";
import { ignoreNotFound, ProtocolError } from "../protocol/errors.ts";
import { ANONYMOUS } from "../protocol/model.ts";
import { ownerTask } from "../protocol/view.ts";
import { jsonLine } from "../util/json.ts";
import { pulledStream } from "../util/streams.ts";
import type { ClientScope } from "./submit.ts";

/** Exports and erases all that is stored for one caller. */

/** A turn reaches the index a moment after its reply. */
const INDEX_LAG_MS = 150;

/** The caller's conversations, a page at a time. `beforeShard` runs before each shard of the index is read. */
async function* conversationPages(
  scope: ClientScope,
  beforeShard?: (shard: ReturnType<typeof taskIndexAt>) => Promise<void>,
): AsyncGenerator<RemoteConversation[]> {
  const { env, caller } = scope;
  await scheduler.wait(INDEX_LAG_MS);
  const paths = [""];
  for (const path of paths) {
    const shard = taskIndexAt(env, caller.id, path);
    await beforeShard?.(shard);
    for (
      let page = await shard.addressesAfter("");
      page.length > 0;
      page = await shard.addressesAfter(page.at(-1) ?? "")
    )
      yield page.map((address) => conversationAt(env, caller.id, address));
    paths.push(...(await shard.childPaths()));
  }
}

function requireIndex({ caller }: ClientScope): void {
  if (caller.id !== ANONYMOUS.id) return;
  const problem = "Anonymous callers have no index, so their conversations can only be read or deleted one by one.";
  throw new ProtocolError("INVALID_PARAMS", problem);
}

async function* conversationRecords(conversation: RemoteConversation): AsyncGenerator<object> {
  let contextId: string | undefined;
  for (
    let ids = await conversation.taskIdsAfter("");
    ids.length > 0;
    ids = await conversation.taskIdsAfter(ids.at(-1) ?? "")
  ) {
    for (const id of ids) {
      const task = await conversation.get(id, true).catch(ignoreNotFound);
      contextId ??= task?.contextId;
      if (task) yield { type: "task", ...ownerTask(task), history: task.history };
    }
  }
  if (contextId === undefined) return;
  yield { type: "state", contextId, ...(toPlainJson(await fromPortable(await conversation.graphState())) as object) };
}

async function* callerRecords(scope: ClientScope): AsyncGenerator<object> {
  for await (const page of conversationPages(scope))
    for (const conversation of page) yield* conversationRecords(conversation);
  const store = storeAt(scope.env, scope.caller.id);
  for (let page = await store.itemsAfter([0, 0]); page.items.length > 0; page = await store.itemsAfter(page.last)) {
    for (const { createdAt, updatedAt, ...item } of page.items)
      yield { type: "item", ...item, createdAt: new Date(createdAt), updatedAt: new Date(updatedAt) };
  }
}

/** The stream reads a record only when its reader asks for one. */
export function exportCaller(scope: ClientScope): ReadableStream<Uint8Array> {
  requireIndex(scope);
  async function* lines(): AsyncGenerator<string> {
    for await (const record of callerRecords(scope)) yield `${jsonLine(record)}\n`;
  }
  return pulledStream(lines());
}

/**
 * A conversation whose first turn is still running is not in the index. So the store and the index are marked with
 * the time, and an older conversation that comes to either of them later is refused, and deletes itself.
 */
export async function eraseCaller(scope: ClientScope): Promise<void> {
  requireIndex(scope);
  const now = Date.now();
  await storeAt(scope.env, scope.caller.id).eraseStore(now);
  let failure: unknown;
  for await (const page of conversationPages(scope, (shard) => shard.markErased(now))) {
    for (const result of await Promise.allSettled(page.map((conversation) => conversation.erase())))
      if (result.status === "rejected") failure ??= result.reason;
  }
  if (failure) throw failure;
  for (const plugin of scope.agent.plugins) await plugin.eraseCaller?.(scope.env, scope.caller.id);
}
