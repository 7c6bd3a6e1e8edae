import { taskIndexAt } from "../../account/addresses.ts";
import type { Dialect, Params } from "../../protocol/dialect.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { ANONYMOUS, type Task } from "../../protocol/model.ts";
import { writePageToken } from "../../protocol/page-token.ts";
import { MAX_PAGE_BYTES } from "../../protocol/view.ts";
import { jsonBytes } from "../../util/json.ts";
import type { CallContext } from "../request/context.ts";
import { conversationOf, conversationOfTask, isNotFound } from "./locate-task.ts";

/** A page of tasks, which ends early where they are large. */
export async function listTasks(
  call: CallContext,
  dialect: Dialect,
  { filter, ...options }: Params["list"],
): Promise<object> {
  const { contextId, state, pageSize } = filter;
  if (contextId === undefined && call.caller.id === ANONYMOUS.id) {
    const problem = "Anonymous callers would see each other's tasks, so they must send a contextId to list tasks.";
    throw new ProtocolError("INVALID_PARAMS", problem);
  }
  const page =
    contextId === undefined
      ? await taskIndexAt(call.env, call.caller.id).listTasks(filter)
      : await conversationOf(call, contextId).list(filter);
  const read = (id: string, maxBytes?: number): Promise<Task | "larger" | undefined> =>
    conversationOfTask(call, id)
      .listed(id, { ...options, maxBytes })
      .catch((error) => (isNotFound(error) ? undefined : Promise.reject(error)));
  // The small ones come at once, and each large one only if there is room for it.
  const first = await Promise.all(page.ids.map((id) => read(id, MAX_PAGE_BYTES / page.ids.length)));

  const tasks: object[] = [];
  let { next } = page;
  let last: typeof next;
  let room = MAX_PAGE_BYTES;
  for (const [at, id] of page.ids.entries()) {
    const task = first[at] === "larger" ? await read(id) : first[at];
    // The index may be a moment behind.
    if (typeof task !== "object" || (state && task.status.state !== state)) continue;
    room -= jsonBytes(task);
    if (room < 0 && last) {
      next = last;
      break;
    }
    tasks.push(dialect.task(task));
    last = { id, updatedAt: page.times?.[at] ?? Date.parse(task.status.timestamp) };
  }
  return { tasks, nextPageToken: next ? writePageToken(next) : "", pageSize, totalSize: page.total };
}
