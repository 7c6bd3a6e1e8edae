import type { Agent } from "../agent.ts";
import { type Job, runProcedure } from "../procedures.ts";
import { type Bindings, readSettings } from "../settings.ts";
import type { Database } from "../storage/database.ts";
import { Board } from "./board.ts";
import { Facts } from "./facts.ts";
import { Jobs } from "./jobs.ts";
import { Outbox } from "./outbox.ts";
import { type Notice, Subscriptions } from "./subscriptions.ts";
import { Tasks } from "./tasks.ts";
import { Turns } from "./turns.ts";
import { Uncollected } from "./uncollected.ts";
import { deliverNotice } from "./webhook.ts";

/** Everything that a conversation keeps. */
export interface Stores {
  db: Database;
  facts: Facts;
  tasks: Tasks;
  turns: Turns;
  outbox: Outbox<Notice | Job>;
  jobs: Jobs;
  subscriptions: Subscriptions;
  board: Board;
  uncollected: Uncollected;
}

export function openStores(db: Database, env: Bindings, agent: Agent): Stores {
  const facts = new Facts(db);
  const tasks = new Tasks(db);
  const outbox: Stores["outbox"] = new Outbox(db, async (item) => {
    if (!("procedure" in item)) return deliverNotice(item, readSettings(env));
    // Building the graph is what makes its tools known to the jobs that they left.
    await agent.build(env).catch(() => {});
    await runProcedure(jobs.place, item.procedure, item.args, item);
  });
  const turns = new Turns(db);
  const jobs = new Jobs(db, env, outbox, turns);
  const subscriptions = new Subscriptions(db, outbox);

  const board = new Board(tasks, facts, subscriptions);
  return { db, facts, tasks, turns, outbox, jobs, subscriptions, board, uncollected: new Uncollected(facts, turns) };
}
