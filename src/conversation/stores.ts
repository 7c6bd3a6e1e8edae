import { type Bindings, readSettings } from "../settings.ts";
import type { Database } from "../storage/database.ts";
import { Board } from "./board.ts";
import { Facts } from "./facts.ts";
import { Outbox } from "./outbox.ts";
import { type Notice, Subscriptions } from "./subscriptions.ts";
import { Tasks } from "./tasks.ts";
import { Turns } from "./turns.ts";
import { deliverNotice } from "./webhook.ts";

/** Everything that a conversation keeps. */
export interface Stores {
  db: Database;
  facts: Facts;
  tasks: Tasks;
  turns: Turns;
  outbox: Outbox<Notice>;
  subscriptions: Subscriptions;
  board: Board;
}

export function openStores(db: Database, env: Bindings): Stores {
  const facts = new Facts(db);
  const tasks = new Tasks(db);
  const outbox = new Outbox<Notice>(db, (notice) => deliverNotice(notice, readSettings(env)));
  const subscriptions = new Subscriptions(db, outbox);
  return {
    db,
    facts,
    tasks,
    turns: new Turns(db),
    outbox,
    subscriptions,
    board: new Board(tasks, facts, subscriptions),
  };
}
