import type { ConversationStorage, Job, TurnStorage } from "../../plugin/procedures.ts";
import type { TaskRecord } from "../../protocol/model.ts";
import type { Bindings } from "../../rpc/bindings.ts";
import type { Database } from "../../sqlite/database.ts";
import { Records } from "../../sqlite/records.ts";
import type { Outbox } from "../outbox/outbox.ts";
import type { TurnQueue } from "./queue.ts";

const AT_END = "at-end:";

/** What a conversation offers to procedures: records, and jobs for now or for a task's end. */
export class PluginStorage {
  readonly storage: ConversationStorage;
  readonly #db: Database;

  constructor(db: Database, env: Bindings, outbox: Pick<Outbox<Job>, "add">, turns: TurnQueue) {
    this.#db = db;
    this.storage = {
      env,
      records: new Records(db, "conversation"),
      defer: (job) => outbox.add(job.lane, job, job.essential),
      isPending: (key) => typeof turns.find(key) === "object",
    };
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
