import type { JouleCallback } from "../joule/callback.ts";
import { ProtocolError } from "../protocol/errors.ts";
import { type DialectName, isActive, isFinished, type PushConfig, type TaskRecord } from "../protocol/model.ts";
import type { Database } from "../storage/database.ts";
import type { Outbox } from "./outbox.ts";

const MAX_PER_TASK = 10;

/** A webhook that wants to hear of a task. */
export interface Subscription {
  config: PushConfig;
  /** The dialect that registered it, and so the one that it reads. */
  dialect: DialectName;
  /** The agent's URL, which a signature names as its issuer. */
  issuer: string;
  joule?: JouleCallback;
}

/** All that one delivery needs, so that a retry sends the same thing. */
export interface Notice {
  id: string;
  subscription: Subscription;
  task: TaskRecord;
}

type Sender = Pick<Outbox<Notice>, "add" | "has" | "drop">;

/** Each task's push notification configs. They are kept apart from the task, as they hold credentials. */
export class Subscriptions {
  readonly #db: Database;
  readonly #outbox: Sender;

  constructor(db: Database, outbox: Sender) {
    this.#db = db;
    this.#outbox = outbox;
  }

  /** `owner` is a task's id, or the key of a turn that has no task yet. */
  of(owner: string): Subscription[] {
    return this.#db.get<Subscription[]>(`push:${owner}`) ?? [];
  }

  requireRoom(owner: string, subscription: Subscription): void {
    if (this.#without(owner, subscription.config.id).length < MAX_PER_TASK) return;
    const limit = `A task can have at most ${MAX_PER_TASK} push notification configs. Delete one first.`;
    throw new ProtocolError("INVALID_PARAMS", limit);
  }

  add(owner: string, subscription: Subscription): void {
    this.#store(owner, [...this.#without(owner, subscription.config.id), subscription]);
  }

  /** A task that ended just before its webhook was added would otherwise never be heard of. */
  addLate(task: TaskRecord, subscription: Subscription): void {
    this.requireRoom(task.id, subscription);
    this.add(task.id, subscription);
    if (isFinished(task.state)) this.#notify(task, [subscription]);
  }

  move(owner: string, taskId: string): void {
    for (const subscription of this.of(owner)) this.add(taskId, subscription);
    this.#store(owner, []);
  }

  remove(taskId: string, configId: string): void {
    this.#store(taskId, this.#without(taskId, configId));
    this.#outbox.drop(lane(taskId, configId));
  }

  notify(task: TaskRecord): void {
    // Joule has had its working task as the reply, and a callback could overtake that.
    this.#notify(
      task,
      this.of(task.id).filter(({ joule }) => !joule || !isActive(task.state)),
    );
  }

  /** Tells Joule that a task is still working, unless it has not even had the last such notice. */
  heartbeat(task: TaskRecord): void {
    const waiting = this.of(task.id).filter(
      ({ joule, config }) => joule && !this.#outbox.has(lane(task.id, config.id)),
    );
    this.#notify(task, waiting);
  }

  #notify(task: TaskRecord, subscriptions: Subscription[]): void {
    for (const subscription of subscriptions) {
      this.#outbox.add(lane(task.id, subscription.config.id), { id: crypto.randomUUID(), subscription, task });
    }
    if (subscriptions.length === 0 || isActive(task.state)) return;
    // The last notices carry their own copy of any credential, which goes when they are sent.
    // Joule's callback is for one turn: the next message brings its own.
    const kept = this.of(task.id).filter(({ joule }) => !joule);
    this.#store(task.id, isFinished(task.state) ? kept.map(withoutSecrets) : kept);
  }

  #without(owner: string, configId: string): Subscription[] {
    return this.of(owner).filter(({ config }) => config.id !== configId);
  }

  #store(owner: string, subscriptions: Subscription[]): void {
    this.#db.set(`push:${owner}`, subscriptions.length > 0 ? subscriptions : undefined);
  }
}

const lane = (taskId: string, configId: string): string => `${taskId} ${configId}`;

export function withoutSecrets({ config, dialect, issuer }: Subscription): Subscription {
  const authentication = config.authentication && { scheme: config.authentication.scheme };
  return { config: { ...config, authentication }, dialect, issuer };
}
