import type { ConversationPlace, Host, Job } from "../procedures.ts";
import type { TaskRecord } from "../protocol/model.ts";
import type { Bindings } from "../settings.ts";
import type { Database } from "../storage/database.ts";
import { Records } from "../storage/records.ts";
import type { Outbox } from "./outbox.ts";
import type { Turns } from "./turns.ts";

const AT_END = "at-end:";

/** What a conversation offers to procedures: records, and jobs for now or for a task's end. */
export class Jobs {
  readonly place: ConversationPlace;
  readonly #db: Database;

  constructor(db: Database, env: Bindings, outbox: Pick<Outbox<Job>, "add">, turns: Turns) {
    this.#db = db;
    this.place = {
      env,
      records: new Records(db, "conversation"),
      defer: (job) => outbox.add(job.lane, job, job.essential),
      isPending: (key) => typeof turns.find(key) === "object",
    };
  }

  /** `beforeWrite` throws once the turn is over, and `deferred` sends a job on its way. */
  hostFor(taskId: string, beforeWrite: () => void, deferred: () => void): Host {
    const taskRecords = new Records(this.#db, taskId, beforeWrite);
    return {
      ...this.place,
      records: new Records(this.#db, "conversation", beforeWrite),
      taskRecords,
      defer: (job) => {
        beforeWrite();
        this.place.defer(job);
        deferred();
      },
      atEnd: (key, job) => taskRecords.set(AT_END + key, job),
    };
  }

  taskFinished({ id, state }: TaskRecord): void {
    const records = new Records(this.#db, id);
    for (const key of records.keys()) {
      const job = key.startsWith(AT_END) ? records.get<Job>(key) : undefined;
      if (job) this.place.defer({ ...job, taskState: state });
      records.set(key, undefined);
    }
  }
}
