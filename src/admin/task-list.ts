import { z } from "zod";
import { type Bindings, shards } from "../plugin/core.ts";
import type { TaskFeed } from "../plugin/hooks.ts";
import type { ConversationStorage } from "../plugin/procedures.ts";
import { parseArguments } from "../protocol/dialect.ts";
import { count, optional } from "../protocol/dialects/fields.ts";
import { contextAddress } from "../protocol/ids.ts";
import { TASK_STATES, type TaskRecord, utcDay } from "../protocol/model.ts";
import { readPageToken, writePageToken } from "../protocol/page-token.ts";
import { isConsoleOn } from "./access.ts";
import * as shard from "./list-shard.ts";
import type { ListedTask, UsageRow } from "./shapes.ts";

/** The list of all callers' tasks: how conversations feed it, and how the console reads it. */

/** No caller's index has this name, since a caller's id is never empty. */
const INDEX = "";

/** The conversation's record of the shard that holds its tasks. */
const SHARD = "admin.shard";

const PAGE_SIZE = 50;

function conversationOf(storage: ConversationStorage): shard.Conversation {
  const { callerId, contextId } = storage.identity();
  return { callerId, address: contextAddress(contextId) };
}

export const toRow = (
  { id, contextId, state, wakeAt, wait, updatedAt, usageByDay = {} }: TaskRecord,
  caller: string,
): shard.TaskRow => ({
  ...{ id, caller, context: contextId, phase: wakeAt ? "suspended" : state, updated: updatedAt },
  waits: JSON.stringify(wait?.names ?? []),
  usage: JSON.stringify(usageByDay),
});

export const toListed = ({ id, context, caller, phase, updated, waits }: shard.TaskRow): ListedTask => ({
  id,
  contextId: context,
  callerId: caller,
  state: phase === "suspended" ? "working" : phase,
  updatedAt: new Date(updated).toISOString(),
  suspended: phase === "suspended",
  waitingFor: JSON.parse(waits),
});

export const taskFeed: TaskFeed = {
  isOn: isConsoleOn,
  async changed(storage, taskIds) {
    const [{ env, records }, conversation] = [storage, conversationOf(storage)];
    const known = records.get<string>(SHARD);
    const path = known ?? shards.firstShard(INDEX, shard.placeOf(conversation));
    // The path is stored first. Sent again from another shard after a crash, the tasks could be listed twice.
    if (known === undefined) records.set(SHARD, path);
    const rows = taskIds.map((id) => toRow(storage.task(id), conversation.callerId));
    const landed = await shard.putRows.callIn(shard.shardAt(env, path), { ...conversation, path, rows });
    if (landed !== path) records.set(SHARD, landed);
    shards.noteShard(INDEX, landed);
  },
  async deleted(storage) {
    const path = storage.records.get<string>(SHARD);
    if (path !== undefined)
      await shard.forgetRows.callIn(shard.shardAt(storage.env, path), { ...conversationOf(storage), path });
  },
};

const listQuery = z.object({
  state: optional(z.enum([...TASK_STATES, "waiting"])),
  caller: optional(z.string()),
  id: optional(z.string().trim().toLowerCase()),
  pageToken: optional(z.string().transform(readPageToken)),
});

/** "waiting" stands for all tasks that wait for someone. */
const PHASES: Record<string, string[]> = {
  any: [...TASK_STATES, "suspended"],
  working: ["working", "suspended"],
  waiting: ["suspended", "input-required", "auth-required"],
};

export async function listTasks(
  env: Bindings,
  query: object,
): Promise<{ tasks: ListedTask[]; nextPageToken?: string }> {
  const { state = "any", pageToken: after, ...filter } = parseArguments(listQuery, query);
  const rows = await shard.findRows(env, { ...filter, after, phases: PHASES[state] ?? [state], limit: PAGE_SIZE + 1 });
  const page = rows.sort(shard.newestFirst).slice(0, PAGE_SIZE);
  const last = rows.length > PAGE_SIZE ? page.at(-1) : undefined;
  return { tasks: page.map(toListed), nextPageToken: last && writePageToken({ id: last.id, updatedAt: last.updated }) };
}

export async function listUsage(env: Bindings, query: object): Promise<{ usage: UsageRow[] }> {
  const { days = 30 } = parseArguments(z.object({ days: optional(count(1, shard.USAGE_DAYS)) }), query);
  const rows = await shard.findUsage(env, utcDay(Date.now() - (days - 1) * 86_400_000));
  const usage = [...Map.groupBy(rows, ({ day, callerId }) => `${day} ${callerId}`).values()].map((same) =>
    same.reduce((sum, { turns, inputTokens, outputTokens }) => ({
      callerId: sum.callerId,
      day: sum.day,
      turns: sum.turns + turns,
      inputTokens: sum.inputTokens + inputTokens,
      outputTokens: sum.outputTokens + outputTokens,
    })),
  );
  return { usage: usage.sort((a, b) => b.day.localeCompare(a.day) || a.callerId.localeCompare(b.callerId)) };
}

export async function forgetUsage(env: Bindings, callerId: string): Promise<void> {
  await shard.deleteUsage(env, callerId);
}
