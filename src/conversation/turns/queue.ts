import type { Steering } from "../../graph/steering.ts";
import { derivedUuid, newTaskId } from "../../protocol/ids.ts";
import type { Caller, Message, TaskRecord, TokenUsage } from "../../protocol/model.ts";
import type { Database } from "../../sqlite/database.ts";
import type { ConversationMetadata } from "./metadata.ts";

/** A message that has been accepted and has no outcome yet. */
export interface QueuedTurn {
  /** Equal for a repeat. It outlives the turn, as a receipt. */
  key: string;
  /** Equal for the same message id and content. */
  fingerprint: string;
  /** The place in the queue. */
  order: number;
  acceptedAt?: number;
  /** The size of its message, if that is large. */
  bytes?: number;
  /** How many agents have passed its request on, as far as its sender says. */
  hops?: number;
  caller: Caller;
  requestId: string;
  traceparent?: string;
  /** The caller's own id for the request, from `x-correlationid`. */
  correlationId?: string;
  /** It has a record in `TurnContexts`. */
  hasContext?: boolean;
  extensions: string[];
  wantsData: boolean;
  alias?: string;
  locale?: string;
  /** The owner's code sent the message, and not the caller. */
  byOwner?: boolean;
  /** The names of the conversations whose turns are blocked until this one is over. */
  waitingConversations?: string[];
  /** From a plugin's `beforeMessage` to its `wrapTurn`. */
  attachment?: unknown;
  /** Such a turn answers only the question that it names, and otherwise drops the one that is open. */
  steering?: Steering;
  /** The turn's task. A message that waits for an open task has none until its turn comes. */
  taskId?: string;
  /** The open task that the message is meant for. */
  addressed?: string;
  /** The question that was open when the message arrived, and so the only one that it can answer. */
  seenPause?: string;
  /** The task that the message named, where that is not the one whose question is open. */
  namedTask?: string;
  /** A task whose question had not been shown to anyone when the message arrived. */
  unseenQuestion?: string;
  /** While its graph waits, when it goes on. */
  wakeAt?: number;
  /** Set once it has waited: what it used before its last wait. */
  usage?: TokenUsage;
  /** Set once the turn has started. */
  started?: {
    /** Where the checkpoint log ended at the first attempt. */
    mark: number;
    attempts: number;
    /** The checkpoint from which the latest attempt started. */
    reached: number;
    /** How many attempts in a row have started from there. */
    stuck: number;
  };
}

/** What those who wait for a turn in this object are told. */
interface Listeners {
  bound: PromiseWithResolvers<string>;
  ended: PromiseWithResolvers<TaskRecord>;
  onSleep: (() => void)[];
}

/** What the queue needs of the tasks. */
interface TaskRows {
  turnsInRows: Map<string, string>;
  has(id: string): boolean;
}

/**
 * The queue, and a receipt for each turn that has left it. Both are rows of `turns`, but an ordinary turn,
 * which starts at once and opens a task, needs none: it is kept in that task's row, and the task, whose
 * id is derived from the turn's key, is its receipt. It gets a row only if it sleeps or is tried again.
 */
export class TurnQueue {
  readonly queue: QueuedTurn[];
  readonly #db: Database;
  readonly #listeners = new WeakMap<QueuedTurn, Listeners>();

  readonly #tasks: TaskRows;
  readonly #meta: ConversationMetadata;

  constructor(db: Database, tasks: TaskRows, meta: ConversationMetadata) {
    this.#db = db;
    this.#tasks = tasks;
    this.#meta = meta;
    const rows = db.select<{ pending: string }>("SELECT pending FROM turns WHERE pending NOT NULL");
    const stored = [...tasks.turnsInRows.values(), ...rows.map(({ pending }) => pending)].map(
      (json): QueuedTurn => JSON.parse(json),
    );
    this.queue = [...new Map(stored.map((turn) => [turn.key, turn])).values()].sort((a, b) => a.order - b.order);
  }

  /** The id of the task that a turn with this key opens. */
  taskIdFor(key: string): string {
    const { contextId = "", salt } = this.#meta.current;
    return newTaskId(contextId, derivedUuid(salt, key));
  }

  /** When the first turn goes on, if it is asleep. */
  get wakeAt(): number | undefined {
    const wakeAt = this.queue[0]?.wakeAt;
    return wakeAt && wakeAt > Date.now() ? wakeAt : undefined;
  }

  /** The queued turn with this key, or else the task of the one that had it. */
  find(key: string): QueuedTurn | string | undefined {
    const queued = this.queue.find((turn) => turn.key === key);
    if (queued) return queued;
    const found = this.#db.select<{ task_id: string }>("SELECT task_id FROM turns WHERE key = ?", key)[0]?.task_id;
    // A key that was joined to another turn leads to that turn's key.
    if (found) return found.startsWith("=") ? this.find(found.slice(1)) : found;
    const opened = this.#meta.current.salt && this.taskIdFor(key);
    return opened && this.#tasks.has(opened) ? opened : undefined;
  }

  /** Makes `key` a second name for another turn's key. */
  join(key: string, other: string): void {
    this.#db.write("INSERT INTO turns (key, task_id) VALUES (?, ?)", key, `=${other}`);
  }

  /** The key of the turn that a message with this key joined, if it joined one. */
  joinedKey(key: string): string | undefined {
    return this.#db
      .select<{ task_id: string }>("SELECT task_id FROM turns WHERE key = ? AND task_id LIKE '=%'", key)[0]
      ?.task_id.slice(1);
  }

  /** Messages stay out of memory while they wait, as a full queue of them may be larger than it. */
  add(turn: QueuedTurn, message: Message): void {
    // A turn that has a task finds its message there.
    const body = turn.taskId ? null : this.#db.pack(`turn:${turn.key}`, JSON.stringify(message), Infinity);
    if (!this.#tasks.turnsInRows.has(turn.taskId ?? ""))
      this.#db.write("INSERT INTO turns VALUES (?, NULL, ?, ?)", turn.key, JSON.stringify(turn), body);
    this.queue.push(turn);
  }

  /** Call it before the task is first saved. */
  keepInTask(turn: QueuedTurn, taskId: string): void {
    this.#tasks.turnsInRows.set(taskId, JSON.stringify({ ...turn, taskId }));
  }

  message({ key }: QueuedTurn): Message {
    const [row] = this.#db.select<{ message: ArrayBuffer }>("SELECT message FROM turns WHERE key = ?", key);
    if (!row) throw new Error(`Turn ${key} is not stored.`);
    return JSON.parse(this.#db.unpack(`turn:${key}`, row.message));
  }

  update(turn: QueuedTurn): void {
    const upsert =
      "INSERT INTO turns (key, pending) VALUES (?, ?) ON CONFLICT DO UPDATE SET pending = excluded.pending";
    this.#db.write(upsert, turn.key, JSON.stringify(turn));
    if (turn.taskId) this.#listenersOf(turn).bound.resolve(turn.taskId);
    if (turn.wakeAt) for (const check of this.#listenersOf(turn).onSleep) check();
  }

  end(turn: QueuedTurn, task: TaskRecord): void {
    this.#db.write("UPDATE turns SET task_id = ?, pending = NULL, message = NULL WHERE key = ?", task.id, turn.key);
    this.#db.release(`turn:${turn.key}`);
    this.queue.splice(this.queue.indexOf(turn), 1);
    const { bound, ended } = this.#listenersOf(turn);
    bound.resolve(task.id);
    ended.resolve(task);
  }

  async taskId(turn: QueuedTurn): Promise<string> {
    return turn.taskId ?? this.#listenersOf(turn).bound.promise;
  }

  /** The task as this turn left it, which a later turn may already have changed. */
  outcome(turn: QueuedTurn): Promise<TaskRecord> {
    return this.#listenersOf(turn).ended.promise;
  }

  /** Resolves once the turn is asleep until later than `time`. */
  sleepsPast(turn: QueuedTurn, time: number): Promise<undefined> {
    return new Promise((resolve) => {
      const check = (): void => void ((turn.wakeAt ?? 0) > time && resolve(undefined));
      this.#listenersOf(turn).onSleep.push(check);
      check();
    });
  }

  #listenersOf(turn: QueuedTurn): Listeners {
    const listeners = this.#listeners.get(turn) ?? {
      bound: Promise.withResolvers(),
      ended: Promise.withResolvers(),
      onSleep: [],
    };
    this.#listeners.set(turn, listeners);
    return listeners;
  }
}
