import type { Interrupt, StateSnapshot } from "@langchain/langgraph";
import { isWait, toPlainJson } from "../plugin/core.ts";
import { type ConversationStorage, procedure } from "../plugin/procedures.ts";
import type { Metadata } from "../protocol/model.ts";
import { pulledStream } from "../util/streams.ts";
import { notFound } from "./refusals.ts";
import { failureOf, rolledBack } from "./run-record.ts";

/** Reads a thread's states in its conversation, in the shapes of LangGraph's API. */

export interface CheckpointRef {
  checkpoint_ns?: string;
  checkpoint_id?: string;
}

const HIDDEN_ERROR = JSON.stringify({ error: "Error", message: "This step failed. The agent's log has the cause." });

const configOf = (
  storage: ConversationStorage,
  { checkpoint_ns = "", checkpoint_id }: CheckpointRef,
): { configurable: Metadata } => ({
  configurable: { thread_id: storage.identity().contextId, checkpoint_ns, checkpoint_id },
});

export const idOf = ({ config }: Pick<StateSnapshot, "config">): string | undefined =>
  config.configurable?.checkpoint_id;

const isSnapshot = (state: object | undefined): state is StateSnapshot => !!state && "tasks" in state;

export async function snapshotAt(
  storage: ConversationStorage,
  at: CheckpointRef,
  subgraphs = false,
): Promise<StateSnapshot> {
  const state = await (await storage.graph()).getState(configOf(storage, at), { subgraphs }).catch((error) => {
    throw at.checkpoint_ns ? notFound("namespace", at.checkpoint_ns) : error;
  });
  if (at.checkpoint_id && !state.createdAt) throw notFound("checkpoint", at.checkpoint_id);
  return state;
}

/** The ids of the interrupts that a caller may answer now. */
export function openInterruptIds({ question }: ConversationStorage): string[] {
  const { interruptId, openIds } = question() ?? {};
  return openIds ?? (interruptId ? [interruptId] : []);
}

/** LangGraph's latest state still holds the questions that were answered or dropped, and the steps of a canceled run. */
function asItStands(storage: ConversationStorage, state: StateSnapshot): StateSnapshot {
  if (idOf(state) !== storage.checkpointAt(Infinity) || state.tasks.length === 0) return state;
  const isBusy = storage.turns.queue.length > 0;
  const open = isBusy ? [] : openInterruptIds(storage);
  const tasks = state.tasks.map((task) => ({
    ...task,
    interrupts: task.interrupts.filter(({ id = "" }) => open.includes(id)),
  }));
  if (isBusy || storage.question()) return { ...state, tasks };
  const hasFailed = storage.newestTasks().next().value?.state === "failed";
  return hasFailed
    ? { ...state, tasks: tasks.map((task) => ({ ...task, error: true })) }
    : { ...state, next: [], tasks: [] };
}

export const questionsIn = ({ interrupts }: { interrupts: Interrupt[] }): Interrupt[] =>
  interrupts.filter((interrupt) => !isWait(interrupt));

function checkpointOf(config: StateSnapshot["config"] | undefined): object | null {
  const { thread_id, checkpoint_ns = "", checkpoint_id = null } = config?.configurable ?? {};
  return thread_id && (checkpoint_id || checkpoint_ns) ? { thread_id, checkpoint_ns, checkpoint_id } : null;
}

function toState(state: StateSnapshot): object {
  const tasks = state.tasks.map(({ id, name, path, error, state: inner, ...task }) => ({
    ...{ id, name, path, error: error ? HIDDEN_ERROR : null, interrupts: questionsIn(task) },
    checkpoint: checkpointOf(isSnapshot(inner) ? inner.config : inner),
    state: isSnapshot(inner) ? toState(inner) : null,
  }));
  return {
    values: state.values ?? {},
    next: state.next,
    tasks,
    interrupts: tasks.flatMap(({ interrupts }) => interrupts),
    metadata: state.metadata ?? {},
    created_at: state.createdAt ?? null,
    checkpoint: checkpointOf(state.config),
    parent_checkpoint: checkpointOf(state.parentConfig),
  };
}

export const EMPTY_STATE: object = toState({ values: {}, next: [], tasks: [], config: {} });

const isEmpty = ({ identity }: ConversationStorage): boolean => identity().contextId === "";

/** Each of these gives nothing for a conversation that has had no message. */

export const readState = procedure<CheckpointRef & { subgraphs?: boolean }, unknown>(
  "langgraph.state",
  async (storage, at) =>
    isEmpty(storage)
      ? undefined
      : toPlainJson(toState(asItStands(storage, await snapshotAt(storage, at, at.subgraphs)))),
);

export interface HistoryQuery extends CheckpointRef {
  limit: number;
  before?: string;
  metadata?: Metadata;
}

/** Each entry holds the whole state, so they are read and sent one at a time. */
export const readHistory = procedure<HistoryQuery, ReadableStream | undefined>(
  "langgraph.history",
  async (storage, query) => {
    if (isEmpty(storage)) return undefined;
    if (query.checkpoint_ns) await snapshotAt(storage, query);
    const before = query.before ? { configurable: { checkpoint_id: query.before } } : undefined;
    const states = (await storage.graph()).getStateHistory(configOf(storage, query), {
      before,
      filter: query.metadata,
    });
    const hidden = rolledBack(storage);
    async function* texts(): AsyncGenerator<string> {
      let count = 0;
      yield "[";
      for await (const state of states) {
        const id = idOf(state) ?? "";
        if (hidden.some(({ after, last }) => id > after && id <= last)) continue;
        yield (count > 0 ? "," : "") +
          JSON.stringify(toPlainJson(toState(count > 0 ? state : asItStands(storage, state))));
        if (++count === query.limit) break;
      }
      yield "]";
    }
    return pulledStream(texts());
  },
);

export interface ThreadSummary {
  status: "idle" | "busy" | "interrupted" | "error";
  created: number;
  updated: number;
  values?: unknown;
  interrupts?: object;
}

export const readThread = procedure<{ withValues: boolean }, ThreadSummary | undefined>(
  "langgraph.thread",
  async (storage, { withValues }) => {
    const last = storage.newestTasks().next().value;
    if (!last) return undefined;
    const isBusy = storage.turns.queue.length > 0;
    const status = isBusy ? "busy" : storage.question() ? "interrupted" : failureOf(last) ? "error" : "idle";
    const summary = {
      status,
      created: storage.identity().createdAt ?? last.updatedAt,
      updated: last.updatedAt,
    } as const;
    if (!withValues) return summary;
    const { values, tasks } = asItStands(storage, await snapshotAt(storage, {}));
    const asking = tasks
      .filter(({ interrupts }) => interrupts.length > 0)
      .map(({ id, interrupts }) => [id, interrupts]);
    return { ...summary, ...(toPlainJson({ values, interrupts: Object.fromEntries(asking) }) as object) };
  },
);
