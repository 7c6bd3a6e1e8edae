import type { PluginHooks, ReplyWebhookHooks } from "../../plugin/hooks.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { type DialectName, isActive, isFinished, type PushConfig, type TaskRecord } from "../../protocol/model.ts";
import type { Database } from "../../sqlite/database.ts";
import type { Outbox } from "./outbox.ts";

const MAX_PER_TASK = 10;

/** A webhook that wants to hear of a task. */
export interface PushSubscription {
  config: PushConfig;
  /** The dialect that registered it, and so the one that it reads. */
  dialect: DialectName;
  /** The agent's URL, which a signature names as its issuer. */
  issuer: string;
  /** What a plugin keeps with a webhook that is its callback. */
  [plugin: string]: unknown;
}

/** All that one delivery needs, so that a retry sends the same thing. */
export interface PushNotification {
  id: string;
  subscription: PushSubscription;
  task: TaskRecord;
}

/** The hooks of the plugin whose callback this is, and what it stored. */
export function callbackOf(subscription: PushSubscription, plugins: PluginHooks[]): Callback | undefined {
  const owner = plugins.find(({ plugin, callback }) => callback && subscription[plugin]);
  return owner?.callback && { ...owner.callback, state: subscription[owner.plugin] };
}

type Callback = ReplyWebhookHooks & { state: unknown };

type Sender = Pick<Outbox<PushNotification>, "add" | "has" | "drop">;

/** Each task's push notification configs. They are kept apart from the task, as they hold credentials. */
export class PushConfigStore {
  readonly #db: Database;
  readonly #outbox: Sender;
  readonly #plugins: PluginHooks[];

  constructor(db: Database, outbox: Sender, plugins: PluginHooks[]) {
    this.#plugins = plugins;
    this.#db = db;
    this.#outbox = outbox;
  }

  /** `owner` is a task's id, or the key of a turn that has no task yet. */
  of(owner: string): PushSubscription[] {
    return this.#db.get<PushSubscription[]>(`push:${owner}`) ?? [];
  }

  requireRoom(owner: string, subscription: PushSubscription): void {
    if (this.#without(owner, subscription.config.id).length < MAX_PER_TASK) return;
    const limit = `A task can have at most ${MAX_PER_TASK} push notification configs. Delete one first.`;
    throw new ProtocolError("INVALID_PARAMS", limit);
  }

  add(owner: string, subscription: PushSubscription): void {
    this.#store(owner, [...this.#without(owner, subscription.config.id), subscription]);
  }

  /** A task that ended just before its webhook was added would otherwise never be heard of. */
  addLate(task: TaskRecord, subscription: PushSubscription): void {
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
    // A callback has had its working task as the reply, and a notification could overtake that.
    const due = this.of(task.id).filter((entry) => !callbackOf(entry, this.#plugins) || !isActive(task.state));
    this.#notify(task, due);
  }

  /** How often the task's callbacks want to hear that it is still working. */
  heartbeatMs(taskId: string): number {
    return Math.min(...this.of(taskId).map((entry) => callbackOf(entry, this.#plugins)?.heartbeatMs ?? Infinity));
  }

  /** Tells each callback that a task is still working, unless it has not even had the last such notification. */
  heartbeat(task: TaskRecord): void {
    const waiting = this.of(task.id).filter(
      (entry) => callbackOf(entry, this.#plugins) && !this.#outbox.has(lane(task.id, entry.config.id)),
    );
    this.#notify(task, waiting);
  }

  #notify(task: TaskRecord, subscriptions: PushSubscription[]): void {
    for (const subscription of subscriptions) {
      this.#outbox.add(lane(task.id, subscription.config.id), { id: crypto.randomUUID(), subscription, task });
    }
    if (subscriptions.length === 0 || isActive(task.state)) return;
    // The last notifications carry their own copy of any credential, which goes when they are sent.
    // A callback is for one turn: the next message brings its own.
    const kept = this.of(task.id).filter((entry) => !callbackOf(entry, this.#plugins));
    this.#store(task.id, isFinished(task.state) ? kept.map(withoutSecrets) : kept);
  }

  #without(owner: string, configId: string): PushSubscription[] {
    return this.of(owner).filter(({ config }) => config.id !== configId);
  }

  #store(owner: string, subscriptions: PushSubscription[]): void {
    this.#db.set(`push:${owner}`, subscriptions.length > 0 ? subscriptions : undefined);
  }
}

const lane = (taskId: string, configId: string): string => `${taskId} ${configId}`;

export function withoutSecrets({ config, dialect, issuer }: PushSubscription): PushSubscription {
  const authentication = config.authentication && { scheme: config.authentication.scheme };
  return { config: { ...config, authentication }, dialect, issuer };
}
