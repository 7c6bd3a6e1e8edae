import { taskIndexAt } from "../account/task-index.ts";
import type { TaskFilter } from "../protocol/dialect.ts";
import { ignoreNotFound, ProtocolError } from "../protocol/errors.ts";
import { ANONYMOUS, type Task } from "../protocol/model.ts";
import { writePageToken } from "../protocol/page-token.ts";
import { type ListOptions, MAX_PAGE_BYTES } from "../protocol/view.ts";
import { jsonBytes } from "../util/json.ts";
import { type ClientScope, conversationOf, conversationOfTask } from "./submit.ts";

export type TaskList = { tasks: Task[]; nextPageToken?: string; totalSize: number };

/** A page of tasks, which ends early where they are large. */
export async function listTasks(scope: ClientScope, filter: TaskFilter, options: ListOptions): Promise<TaskList> {
  const { contextId, state } = filter;
  if (contextId === undefined && scope.caller.id === ANONYMOUS.id) {
    const problem = "Anonymous callers would see each other's tasks, so they must send a contextId to list tasks.";
    throw new ProtocolError("INVALID_PARAMS", problem);
  }
  const page =
    contextId === undefined
      ? await taskIndexAt(scope.env, scope.caller.id).listTasks(filter)
      : await conversationOf(scope, contextId).list(filter);
  const read = (id: string, maxBytes?: number): Promise<Task | "larger" | undefined> =>
    conversationOfTask(scope, id)
      .listed(id, { ...options, maxBytes })
      .catch(ignoreNotFound);
  // Small tasks are read all at once. A large one is read only if the page still has room.
  const small = await Promise.all(page.ids.map((id) => read(id, MAX_PAGE_BYTES / page.ids.length)));

  const tasks: Task[] = [];
  let { next } = page;
  let last: typeof next;
  let room = MAX_PAGE_BYTES;
  for (const [at, id] of page.ids.entries()) {
    const task = small[at] === "larger" ? await read(id) : small[at];
    // The index may be a moment behind the task.
    if (typeof task !== "object" || (state && task.status.state !== state)) continue;
    room -= jsonBytes(task);
    if (room < 0 && last) {
      next = last;
      break;
    }
    tasks.push(task);
    last = { id, updatedAt: page.times?.[at] ?? Date.parse(task.status.timestamp) };
  }
  return { tasks, nextPageToken: next && writePageToken(next), totalSize: page.total };
}
