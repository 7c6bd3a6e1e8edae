import { isDeepStrictEqual } from "node:util";
import type { Bindings } from "../plugin/core.ts";
import type { TaskFeed } from "../plugin/hooks.ts";
import { type AccountStorage, procedure, type SharedObject, sharedObjectAt } from "../plugin/procedures.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { ANONYMOUS, type Metadata } from "../protocol/model.ts";
import { jsonBytes } from "../util/json.ts";
import { ASSISTANT_ID, GRAPH_ID } from "./assistant.ts";

/** A caller's threads and their metadata. A thread is here before it has a conversation, and only its first run comes here. */

/** The table is made at the list's first write. It is part of the stored format, as are the object's name and `LISTED`. */
const TABLE = `
  CREATE TABLE IF NOT EXISTS threads (
    id TEXT PRIMARY KEY, created INTEGER NOT NULL, updated INTEGER NOT NULL, has_run INTEGER NOT NULL, metadata TEXT NOT NULL
  ) WITHOUT ROWID;
  CREATE INDEX IF NOT EXISTS threads_by_age ON threads (created);
  CREATE INDEX IF NOT EXISTS threads_never_run ON threads (created) WHERE has_run = 0`;

const LISTED = "langgraph.listed";

/** A run that names no thread gets one whose id starts like this, and which is not listed. */
export const THROWAWAY = "__throwaway__";

const MAX_METADATA_BYTES = 64_000;

/** A thread that never runs is dropped after this long. */
const UNUSED_MS = 30 * 86_400_000;

type Row = { id: string; created: number; updated: number; has_run: number; metadata: string };

export interface ListedThread {
  id: string;
  created: number;
  updated: number;
  metadata: Metadata;
}

export const withGraphId = (metadata: Metadata): Metadata => ({
  ...metadata,
  graph_id: GRAPH_ID,
  assistant_id: ASSISTANT_ID,
});

function toThread({ has_run, metadata, ...times }: Row): ListedThread {
  return { ...times, metadata: has_run ? withGraphId(JSON.parse(metadata)) : JSON.parse(metadata) };
}

/** Anonymous callers would see each other's threads in one list, so each of those threads has a list of its own. */
export const listOf = (env: Bindings, callerId: string, threadId = ""): SharedObject =>
  sharedObjectAt(env, "threads", callerId, ...(callerId === ANONYMOUS.id ? [threadId] : []));

const select = ({ records, sql }: AccountStorage, condition: string, ...values: (string | number)[]): Row[] =>
  records.get("table") ? sql.select<Row>(`SELECT * FROM threads WHERE ${condition}`, ...values) : [];

export interface ThreadChange {
  id: string;
  /** Adds the thread if it is not listed. */
  create?: boolean;
  hasRun?: boolean;
  /** Is merged into the thread's own. */
  metadata?: Metadata;
  /** Leaves a thread that is listed as it is. */
  onlyIfNew?: boolean;
  /** The list holds this thread alone. */
  isAlone?: boolean;
}

/** Gives the thread as it is afterwards, if it is listed. */
export const changeThread = procedure<ThreadChange, (ListedThread & { isNew: boolean }) | undefined, AccountStorage>(
  "langgraph.change",
  (storage, { id, create, hasRun, metadata, onlyIfNew, isAlone }) => {
    const [{ records, sql }, [old], now] = [storage, select(storage, "id = ?", id), Date.now()];
    const isUnchanged = old && (onlyIfNew || (!metadata && (old.has_run || !hasRun)));
    if (isUnchanged || !(old || create)) return old && { ...toThread(old), isNew: false };
    const merged = { ...JSON.parse(old?.metadata ?? "{}"), ...metadata };
    if (jsonBytes(merged) > MAX_METADATA_BYTES)
      throw new ProtocolError("BODY_TOO_LARGE", `A thread's metadata may be ${MAX_METADATA_BYTES} bytes.`);
    if (!records.get("table")) {
      sql.write(TABLE);
      records.set("table", true);
    }
    const row = {
      id,
      created: old?.created ?? now,
      updated: now,
      has_run: old?.has_run || Number(!!hasRun),
      metadata: JSON.stringify(merged),
    };
    sql.write("INSERT OR REPLACE INTO threads VALUES (?, ?, ?, ?, ?)", ...Object.values(row));
    sql.write("DELETE FROM threads WHERE has_run = 0 AND created < ?", now - UNUSED_MS);
    if (isAlone) storage.expireAt(row.has_run ? Infinity : now + UNUSED_MS);
    return { ...toThread(row), isNew: !old };
  },
);

const removeThread = procedure<string, void, AccountStorage>("langgraph.remove", (storage, id) => {
  if (select(storage, "id = ?", id).length > 0) storage.sql.write("DELETE FROM threads WHERE id = ?", id);
});

export interface ThreadQuery {
  metadata: Metadata;
  ids?: string[];
  offset: number;
  limit: number;
  oldestFirst: boolean;
}

const SCAN_PAGE = 100;

export const findThreads = procedure<ThreadQuery, ListedThread[], AccountStorage>(
  "langgraph.find",
  (storage, query) => {
    const { ids, offset, limit, oldestFirst } = query;
    const matches = ({ id, metadata }: ListedThread): boolean =>
      (!ids || ids.includes(id)) &&
      Object.entries(query.metadata).every(([key, value]) => isDeepStrictEqual(metadata[key], value));
    function* all(): Generator<Row> {
      const page = `(created, id) ${oldestFirst ? "> (?, ?) ORDER BY created, id" : "< (?, ?) ORDER BY created DESC, id DESC"} LIMIT ${SCAN_PAGE}`;
      let rows = select(storage, page, oldestFirst ? 0 : Number.MAX_SAFE_INTEGER, "");
      for (let last = rows.at(-1); last; last = rows.at(-1)) {
        yield* rows;
        rows = select(storage, page, last.created, last.id);
      }
    }
    return [...all().map(toThread).filter(matches).drop(offset).take(limit)];
  },
);

export const unlistThread = (env: Bindings, callerId: string, id: string): Promise<void> =>
  callerId === ANONYMOUS.id ? listOf(env, callerId, id).destroy() : removeThread.callIn(listOf(env, callerId), id);

export const forgetThreads = (env: Bindings, callerId: string): Promise<void> => listOf(env, callerId).destroy();

/** Lists the conversations that began over another protocol, and takes each one off the list when it is deleted. */
export const threadFeed: TaskFeed = {
  isOn: () => true,
  async changed({ env, records, identity }) {
    const { callerId, contextId: id } = identity();
    if (callerId === ANONYMOUS.id || id.startsWith(THROWAWAY) || records.get(LISTED)) return;
    await changeThread.callIn(listOf(env, callerId), { id, create: true, hasRun: true });
    records.set(LISTED, true);
  },
  async deleted({ env, identity }) {
    const { callerId, contextId } = identity();
    if (!contextId.startsWith(THROWAWAY)) await unlistThread(env, callerId, contextId);
  },
};
