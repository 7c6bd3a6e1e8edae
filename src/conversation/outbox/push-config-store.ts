import type { PluginHooks, ReplyWebhookHooks } from "../../plugin/hooks.ts";
import { ProtocolError } from "../../protocol/errors.ts";
import { type DialectName, isActive, isFinished, type PushConfig, type TaskRecord } from "../../protocol/model.ts";
import { withAddedText } from "../../protocol/view.ts";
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
  isCallback?: boolean;
  /** For a callback, the key of the turn whose outcome it is waiting for. */
  turnKey?: string;
  /** A callback is `dormant` while its task's question is open, and `quiet` once it has been told to expect no more. */
  phase?: "dormant" | "quiet";
  /** What a plugin keeps with a webhook that is its callback. */
  [plugin: string]: unknown;
}

/** All that one delivery needs, so that a retry sends the same thing. */
export interface PushNotification {
  id: string;
  subscription: PushSubscription;
  task: TaskRecord;
  /** It tells a callback to expect no more. */
  isLast?: boolean;
}

/** The hooks of the plugin whose callback this is, and what it stored. */
export function callbackOf(subscription: PushSubscription, plugins: PluginHooks[]): Callback | undefined {
  const owner = plugins.find(({ plugin, callback }) => callback && subscription[plugin]);
  return owner?.callback && { ...owner.callback, plugin: owner.plugin, state: subscription[owner.plugin] };
}

type Callback = ReplyWebhookHooks & { plugin: string; state: unknown };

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
  addLate(task: TaskRecord, subscription: PushSubscription, hasEnded: boolean): void {
    this.requireRoom(task.id, subscription);
    this.add(task.id, subscription);
    if (hasEnded) this.#notify(task, [subscription]);
  }

  /** Gives a task the webhooks that came with its turn. They replace the callback of an earlier turn. */
  move(turnKey: string, taskId: string): void {
    const brought = this.of(turnKey);
    if (brought.length === 0) return;
    const replaced = ({ phase, config }: PushSubscription): boolean =>
      phase === "dormant" || brought.some((entry) => entry.config.id === config.id);
    this.#store(taskId, [...this.of(taskId).filter((entry) => !replaced(entry)), ...brought]);
    this.#store(turnKey, []);
  }

  /** Lets the callback that carried a task's question also carry the outcome of the turn that answers it. */
  renew(taskId: string, turnKey: string, renewals: Record<string, unknown>): void {
    for (const { phase, ...entry } of this.of(taskId)) {
      const { plugin = "", state } = callbackOf(entry as PushSubscription, this.#plugins) ?? {};
      const renewed = { ...entry, turnKey, [plugin]: { ...(state as object), ...(renewals[plugin] as object) } };
      if (phase === "dormant") this.add(turnKey, renewed as PushSubscription);
    }
  }

  remove(taskId: string, configId: string): void {
    this.#store(taskId, this.#without(taskId, configId));
    this.#outbox.drop(lane(taskId, configId));
  }

  /** Whether a webhook can be relied on to deliver the task's outcome. */
  hasListener(taskId: string): boolean {
    return this.of(taskId).some(({ phase }) => !phase);
  }

  /** The task's callbacks that expect heartbeats. */
  listeningCallbacks(taskId: string): { subscription: PushSubscription; callback: Callback }[] {
    return this.of(taskId).flatMap((subscription) => {
      const callback = callbackOf(subscription, this.#plugins);
      return callback && !subscription.phase ? { subscription, callback } : [];
    });
  }

  notify(task: TaskRecord): void {
    this.#notify(task, this.of(task.id));
  }

  /** Tells a callback that its task is still working, unless it has not even had the last such notification. */
  heartbeat(task: TaskRecord, subscription: PushSubscription): void {
    if (!this.#outbox.has(lane(task.id, subscription.config.id))) this.#send(task, subscription);
  }

  goQuiet(task: TaskRecord, subscription: PushSubscription, lastWords: string): void {
    this.#send(withAddedText(task, lastWords), subscription, true);
    this.add(task.id, { ...subscription, phase: "quiet" });
  }

  #notify(task: TaskRecord, subscriptions: PushSubscription[]): void {
    for (const subscription of subscriptions) {
      const callback = callbackOf(subscription, this.#plugins);
      if (!callback) this.#send(task, subscription);
      // A callback has had its working task as the reply, and a notification could overtake that.
      else if (!isActive(task.state) && subscription.phase !== "dormant") this.#send(task, subscription);
    }
    if (subscriptions.length === 0 || isActive(task.state)) return;
    // The last notifications carry their own copy of any credential, which goes when they are sent.
    const kept = this.of(task.id).flatMap((entry): PushSubscription[] => {
      const callback = callbackOf(entry, this.#plugins);
      if (isFinished(task.state)) return callback ? [] : [withoutSecrets(entry)];
      if (!callback) return [entry];
      return [{ ...entry, phase: "dormant", [callback.plugin]: callback.withoutSecrets(callback.state) }];
    });
    this.#store(task.id, kept);
  }

  #send(task: TaskRecord, subscription: PushSubscription, isLast?: boolean): void {
    this.#outbox.add(lane(task.id, subscription.config.id), { id: crypto.randomUUID(), subscription, task, isLast });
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
