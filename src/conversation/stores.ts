import { type Bindings, readSettings } from "../settings.ts";
import type { Database } from "../storage/database.ts";
import { Board } from "./board.ts";
import { Facts } from "./facts.ts";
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
  outbox: Outbox<Notice>;
  subscriptions: Subscriptions;
  board: Board;
  uncollected: Uncollected;
}

export function openStores(db: Database, env: Bindings): Stores {
  const facts = new Facts(db);
  const tasks = new Tasks(db);
  const outbox = new Outbox<Notice>(db, (notice) => deliverNotice(notice, readSettings(env)));
  const subscriptions = new Subscriptions(db, outbox);
  const turns = new Turns(db);
  const board = new Board(tasks, facts, subscriptions);
  return { db, facts, tasks, turns, outbox, subscriptions, board, uncollected: new Uncollected(facts, turns) };
}
