import type { Steering } from "../plugin/core.ts";
import { type ConversationStorage, type PendingTurn, procedure } from "../plugin/procedures.ts";
import { derivedUuid } from "../protocol/ids.ts";
import { isFinished, type Message, type Metadata, type TaskRecord } from "../protocol/model.ts";
import { textOf } from "../protocol/parts.ts";
import { ASSISTANT_ID } from "./assistant.ts";
import { notFound } from "./refusals.ts";

/** A run is a turn, whose message has the run's id. All that is known of it is read from the queue and from its task. */

/** What a run keeps with its turn. */
export interface RunDetails {
  runId: string;
  modes: string[];
  subgraphs: boolean;
  /** The agent has `streaming: "off"`. */
  hidesTokens: boolean;
  /** The runs that it rolls back, and the last checkpoint from before them if one has started. */
  erases?: { runIds: string[]; after?: string };
}

export const detailsOf = (steering: Steering | undefined): RunDetails | undefined =>
  steering?.details as RunDetails | undefined;

/** The key of a run's turn. It is part of the stored format. */
export const runKey = (runId: string): string => derivedUuid("run", runId);

/** Runs that were rolled back, with the range of their checkpoints' ids. They stay stored, and are no longer shown. */
export type Rollback = { runIds: string[]; after: string; last: string };

export const ROLLBACKS = "langgraph.rollbacks";

export const rolledBack = ({ records }: ConversationStorage): Rollback[] => records.get(ROLLBACKS) ?? [];

export interface Run {
  id: string;
  status: "pending" | "running" | "success" | "error" | "interrupted";
  metadata?: Metadata;
  task?: TaskRecord;
  /** Its turn, until that is over. */
  turn?: PendingTurn;
  /** Where the checkpoint log ended after it. */
  endRow?: number;
  error?: string;
}

/** What a task's caller was told, if its last turn failed or was not run. A graph that itself declines has run well. */
export function failureOf({ state, history, logRanges = [] }: TaskRecord): string | undefined {
  const [start, end] = logRanges.at(-1) ?? [];
  const isFailure = state === "failed" || (state === "rejected" && start === end);
  return isFailure ? textOf(history.at(-1)?.parts ?? []) : undefined;
}

function endedRun(id: string, task: TaskRecord): Run {
  const sent = task.history.filter(({ role }) => role === "user");
  const message = sent.findLast(({ messageId }) => messageId === id) ?? (sent.at(-1) as Message);
  const run = { id, task, metadata: message.metadata, endRow: task.logRanges?.[sent.indexOf(message)]?.[1] };
  // More than one message after it means that its turn ended with a question, whatever became of the task.
  if (!isFinished(task.state) || task.history.indexOf(message) < task.history.length - 2)
    return { ...run, status: "success" };
  const error = failureOf(task);
  return {
    ...run,
    error,
    status: error !== undefined ? "error" : task.state === "canceled" ? "interrupted" : "success",
  };
}

export function findRun(storage: ConversationStorage, id: string): Run | undefined {
  const { turns } = storage;
  // A message that is sent again with another payment has a key of its own.
  const turn = turns.queue.find(({ steering }) => detailsOf(steering)?.runId === id) ?? turns.find(runKey(id));
  if (turn === undefined) return undefined;
  if (typeof turn === "string") return endedRun(id, storage.task(turn));
  const task = turn.taskId ? storage.task(turn.taskId) : undefined;
  return { id, turn, task, metadata: task?.history.at(-1)?.metadata, status: turn.started ? "running" : "pending" };
}

const isErased = (storage: ConversationStorage, id: string): boolean =>
  rolledBack(storage).some(({ runIds }) => runIds.includes(id));

export function requireRun(storage: ConversationStorage, id: string): Run {
  const run = findRun(storage, id);
  if (!run || (!run.turn && isErased(storage, id))) throw notFound("run", id);
  return run;
}

export function toRun(storage: ConversationStorage, { id, status, metadata = {}, task }: Run): object {
  const time = new Date(task?.updatedAt ?? Date.now());
  const ids = { run_id: id, thread_id: storage.identity().contextId, assistant_id: ASSISTANT_ID };
  return { ...ids, status, metadata, created_at: time, updated_at: time };
}

export const readRun = procedure<string, { run: object; key?: string }>("langgraph.run", (storage, id) => {
  const run = requireRun(storage, id);
  return { run: toRun(storage, run), key: run.turn?.key };
});

export type RunQuery = { limit: number; offset: number; status?: string };

/** Gives nothing for a conversation that has had no message. Turns that came over another protocol are no runs. */
export const listRuns = procedure<RunQuery, object[] | undefined>(
  "langgraph.runs",
  (storage, { limit, offset, status }) => {
    if (storage.identity().contextId === "") return undefined;
    const runs = storage
      .newestTasks()
      .flatMap(
        ({ history }) =>
          new Set(
            history
              .filter(({ role }) => role === "user")
              .map(({ messageId }) => messageId)
              .reverse(),
          ),
      )
      .flatMap((id) => [findRun(storage, id) ?? []].flat())
      .filter((run) => !isErased(storage, run.id) && (!status || run.status === status));
    return [
      ...runs
        .drop(offset)
        .take(limit)
        .map((run) => toRun(storage, run)),
    ];
  },
);
