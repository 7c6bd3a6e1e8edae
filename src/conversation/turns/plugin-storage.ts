import { SqliteSaver } from "../../checkpoint/saver.ts";
import { nodeRunsIn } from "../../graph/node-runs.ts";
import { type Graph, withSaver } from "../../graph/upstream/compiled-graph.ts";
import type { PluginHooks } from "../../plugin/hooks.ts";
import type { ConversationStorage, Job, TurnStorage } from "../../plugin/procedures.ts";
import type { TaskFilter } from "../../protocol/dialect.ts";
import type { TaskRecord } from "../../protocol/model.ts";
import type { Bindings } from "../../rpc/bindings.ts";
import type { Database } from "../../sqlite/database.ts";
import { Records } from "../../sqlite/records.ts";
import type { Outbox } from "../outbox/outbox.ts";
import type { TaskManager } from "../tasks/task-manager.ts";
import type { TaskStore } from "../tasks/task-store.ts";
import type { ConversationMetadata } from "./metadata.ts";
import type { TurnQueue } from "./queue.ts";

const AT_END = "at-end:";

/** The parts of a conversation that procedures reach. */
interface Parts {
  db: Database;
  env: Bindings;
  meta: ConversationMetadata;
  tasks: TaskManager;
  taskStore: TaskStore;
  turns: TurnQueue;
  outbox: Pick<Outbox<Job>, "add">;
  graph(): Promise<Graph>;
  plugins: PluginHooks[];
}

/** What a conversation offers to procedures: records, jobs for now or for a task's end, and a view of what it holds. */
export class PluginStorage {
  readonly storage: ConversationStorage;
  readonly #db: Database;
  readonly #parts: Parts;

  constructor(parts: Parts) {
    const { db, env, meta, tasks, taskStore, turns, outbox, graph } = parts;
    [this.#db, this.#parts] = [db, parts];
    this.storage = {
      env,
      records: new Records(db, "conversation"),
      defer: (job) => outbox.add(job.lane, job, job.essential),
      isPending: (key) => typeof turns.find(key) === "object",
      identity: () => ({
        callerId: meta.current.callerId ?? "",
        contextId: meta.current.contextId ?? "",
        createdAt: meta.current.createdAt,
      }),
      turns,
      question: () => meta.current.pause,
      *newestTasks(): Generator<TaskRecord, undefined> {
        let after: TaskFilter["after"];
        do {
          const page = taskStore.list({ pageSize: 20, after });
          for (const id of page.ids) yield tasks.get(id);
          after = page.next;
        } while (after);
      },
      checkpointAt: (position) => new SqliteSaver(db).thread(meta.current.contextId ?? "").idAt(position),
      task: (id) => tasks.get(id),
      retryProblem: (id) => this.retryProblem(tasks.get(id)),
      graph: async () => withSaver(await graph(), new SqliteSaver(db)),
      nodeRuns(id, afterRow) {
        const { contextId, logRanges = [] } = tasks.get(id);
        const started = turns.queue.find(({ taskId }) => taskId === id)?.started;
        const ranges = started ? [...logRanges, [started.mark, Infinity] as const] : logRanges;
        return nodeRunsIn(
          db,
          contextId,
          ranges.map(([start, end]) => [Math.max(start, afterRow), end]),
        );
      },
    };
  }

  retryProblem(task: TaskRecord): string | undefined {
    const { meta, turns, plugins } = this.#parts;
    if (task.state !== "failed") return `it is ${task.state}, and only a failed task can be`;
    if (task.cause === undefined) return "its graph ended with an error of its own, or an earlier release ran it";
    if (meta.current.failure?.taskId !== task.id || turns.queue.length > 0)
      return "its conversation has moved on, to a retry or another message";
    const storage = { ...this.storage, taskRecords: this.recordsOf(task) };
    return plugins.map((plugin) => plugin.refuseRetry?.(task.id, storage)).find(Boolean);
  }

  /** A retry goes on with the records of the task that failed. */
  recordsOf({ id, originId = id }: TaskRecord, beforeWrite?: () => void): Records {
    return new Records(this.#db, originId, beforeWrite);
  }

  /** `beforeWrite` throws once the turn is over, and `deferred` sends a job on its way. */
  forTurn(task: TaskRecord, beforeWrite: () => void, deferred: () => void): TurnStorage {
    const taskRecords = this.recordsOf(task, beforeWrite);
    return {
      ...this.storage,
      records: new Records(this.#db, "conversation", beforeWrite),
      taskRecords,
      defer: (job) => {
        beforeWrite();
        this.storage.defer(job);
        deferred();
      },
      onTaskEnd: (key, job) => taskRecords.set(AT_END + key, job),
    };
  }

  /** Starts the jobs that waited for a task's end, and deletes its records unless a retry may need them. */
  taskFinished(task: TaskRecord, keepRecords = false): void {
    const records = this.recordsOf(task);
    for (const key of records.keys()) {
      const job = key.startsWith(AT_END) ? records.get<Job>(key) : undefined;
      if (job) this.storage.defer({ ...job, taskState: task.state });
      if (job || !keepRecords) records.set(key, undefined);
    }
  }
}
