import { z } from "zod";
import type { Client } from "../caller/client.ts";
import { parseArguments } from "../protocol/dialect.ts";
import { count, id, metadata, optional } from "../protocol/dialects/fields.ts";
import { ANONYMOUS, type Metadata } from "../protocol/model.ts";
import { pulledStream } from "../util/streams.ts";
import { notFound, refusal } from "./refusals.ts";
import { checkpointRef, notServed } from "./run-request.ts";
import { type CheckpointRef, EMPTY_STATE, readHistory, readState, readThread, type ThreadSummary } from "./state.ts";
import {
  changeThread,
  findThreads,
  type ListedThread,
  listOf,
  type ThreadChange,
  unlistThread,
  withGraphId,
} from "./thread-list.ts";

/** The operations on threads. A thread is its entry in the caller's list, its conversation, or both. */

const MAX_PAGE = 1000;

const JSON_HEADERS = { "Content-Type": "application/json" };

export function changeListed(
  { scope: { env, caller } }: Client,
  change: ThreadChange,
): ReturnType<typeof changeThread.callIn> {
  return changeThread.callIn(listOf(env, caller.id, change.id), { ...change, isAlone: caller.id === ANONYMOUS.id });
}

/** For a thread that has no conversation. It gives `empty` if the thread has been created, and otherwise throws. */
export async function ifCreated<Empty>(client: Client, id: string, empty: Empty): Promise<Empty> {
  if (await changeListed(client, { id })) return empty;
  throw notFound("thread", id);
}

const summaryOf = (client: Client, id: string, withValues = true): Promise<ThreadSummary | undefined> =>
  readThread.callIn(client.conversation(id), { withValues });

function toThread(id: string, listed: ListedThread | undefined, summary: ThreadSummary | undefined): Metadata {
  const known = listed ?? summary;
  if (!known) throw notFound("thread", id);
  const { status = "idle", values = {}, interrupts = {}, updated = 0 } = summary ?? {};
  return {
    thread_id: id,
    created_at: new Date(known.created),
    updated_at: new Date(Math.max(known.updated, updated)),
    metadata: summary ? withGraphId(listed?.metadata ?? {}) : listed?.metadata,
    ...{ status, values, interrupts, config: {} },
  };
}

export const getThread = async (client: Client, id: string): Promise<object> =>
  toThread(id, ...(await Promise.all([changeListed(client, { id }), summaryOf(client, id)])));

const patching = z.object({
  metadata: optional(metadata),
  ttl: notServed("the agent's owner sets how long threads are kept"),
});

const creation = patching.extend({
  thread_id: optional(id),
  if_exists: optional(z.enum(["raise", "do_nothing"])),
  supersteps: notServed("a caller cannot write a thread's state"),
});

export async function createThread(client: Client, body: unknown): Promise<object> {
  const { thread_id, metadata, if_exists } = parseArguments(creation, body);
  const [id, summary] = [thread_id ?? crypto.randomUUID(), thread_id ? await summaryOf(client, thread_id) : undefined];
  const listed = await changeListed(client, { id, metadata, create: !summary, onlyIfNew: true });
  if (listed?.isNew || !thread_id || if_exists === "do_nothing") return toThread(id, listed, summary);
  return Response.json({ detail: `The thread ${JSON.stringify(id)} already exists.` }, { status: 409 });
}

export async function patchThread(client: Client, id: string, body: unknown): Promise<object> {
  const [{ metadata }, summary] = [parseArguments(patching, body), await summaryOf(client, id)];
  return toThread(id, await changeListed(client, { id, metadata, create: !!summary, hasRun: !!summary }), summary);
}

export async function deleteThread(client: Client, id: string): Promise<Response> {
  if (await summaryOf(client, id, false)) await client.deleteConversation(id);
  else await ifCreated(client, id, undefined);
  await unlistThread(client.scope.env, client.scope.caller.id, id);
  return new Response(null, { status: 204 });
}

const search = z.object({
  metadata: optional(metadata),
  ids: optional(z.array(id)),
  status: optional(z.enum(["idle", "busy", "interrupted", "error"])),
  limit: optional(count(1, MAX_PAGE)),
  offset: optional(count(0)),
  sort_by: optional(z.literal("created_at", "is not served, because threads are sorted by created_at alone")),
  sort_order: optional(z.enum(["asc", "desc"])),
  select: optional(z.array(z.string())),
  values: notServed("threads are searched by their metadata"),
});

export async function searchThreads(client: Client, body: unknown): Promise<Response> {
  const { metadata = {}, ids, status, limit = 10, offset = 0, sort_order, select } = parseArguments(search, body);
  const { env, caller } = client.scope;
  if (caller.id === ANONYMOUS.id)
    throw refusal("Anonymous callers would see each other's threads, so they have no list. Send a key.");
  // Only a thread's conversation knows its status, so that is checked among the newest threads.
  const page = status ? { offset: 0, limit: MAX_PAGE } : { offset, limit };
  const found = await findThreads.callIn(listOf(env, caller.id), {
    metadata,
    ids,
    ...page,
    oldestFirst: sort_order === "asc",
  });
  const withValues = !select || select.includes("values") || select.includes("interrupts");
  // Each thread holds its whole state, so they are read and sent one at a time.
  async function* texts(): AsyncGenerator<string> {
    let position = status ? -offset : 0;
    yield "[";
    for (const listed of found) {
      if (status && ((await summaryOf(client, listed.id, false))?.status ?? "idle") !== status) continue;
      if (++position <= 0) continue;
      const thread = Object.entries(toThread(listed.id, listed, await summaryOf(client, listed.id, withValues)));
      yield (position > 1 ? "," : "") +
        JSON.stringify(Object.fromEntries(thread.filter(([field]) => select?.includes(field) ?? true)));
      if (position === limit) break;
    }
    yield "]";
  }
  return new Response(pulledStream(texts()), { headers: JSON_HEADERS });
}

export async function getState(
  client: Client,
  id: string,
  at: CheckpointRef & { subgraphs?: boolean },
): Promise<object> {
  const state = await readState.callIn(client.conversation(id), at);
  if (!state && at.checkpoint_id) throw notFound("checkpoint", at.checkpoint_id);
  return state ?? ifCreated(client, id, EMPTY_STATE);
}

const history = z.object({
  limit: optional(count(1, MAX_PAGE)),
  before: optional(
    z.union([
      id,
      z.object({ configurable: checkpointRef }).transform(({ configurable }) => configurable),
      checkpointRef,
    ]),
  ),
  metadata: optional(metadata),
  checkpoint: optional(checkpointRef),
});

export async function getHistory(client: Client, id: string, body: unknown): Promise<object> {
  const { limit = 10, before, metadata, checkpoint } = parseArguments(history, body);
  const query = { ...checkpoint, limit, metadata, before: typeof before === "string" ? before : before?.checkpoint_id };
  const states = await readHistory.callIn(client.conversation(id), query);
  return states ? new Response(states, { headers: JSON_HEADERS }) : ifCreated(client, id, []);
}
