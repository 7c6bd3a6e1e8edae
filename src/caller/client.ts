import { storeAt } from "../account/caller-store.ts";
import { aliasClaimAt } from "../account/claim.ts";
import { fromPortable } from "../checkpoint/portable.ts";
import { type AgentConfig, storeIndexOf } from "../config/resolve-options.ts";
import type { Wait } from "../conversation/conversation.ts";
import type { PushSubscription } from "../conversation/outbox/push-config-store.ts";
import type { RetryRequest } from "../conversation/turns/retry.ts";
import type { SentSignal } from "../conversation/turns/signal.ts";
import type { RequestContext, RouteContext } from "../plugin/hooks.ts";
import type { Procedure, ProcedureRunner } from "../plugin/procedures.ts";
import type { TaskFilter } from "../protocol/dialect.ts";
import { taskNotFound, unauthenticated } from "../protocol/errors.ts";
import { ANONYMOUS, callerWithId, type PushConfig, type TaskEvent, type TaskRecord } from "../protocol/model.ts";
import type { ListOptions } from "../protocol/view.ts";
import { DurableStore } from "../store/durable-store.ts";
import { eraseCaller, exportCaller } from "./caller-data.ts";
import { followTask, type TaskEvents, whileIdle } from "./follow-task.ts";
import { listTasks, type TaskList } from "./list-tasks.ts";
import {
  type AddressedMessage,
  addressMessage,
  type ClientScope,
  conversationOf,
  conversationOfTask,
  type OutgoingMessage,
  withoutContent,
} from "./submit.ts";

/** The client of an authenticated request's caller. */
export const clientOf = (request: RequestContext): Client =>
  new Client({ ...request, agent: request.agent as AgentConfig, request });

/** The client with which a plugin acts as the owner, for any caller. */
export const ownersClient = ({ agent, env, requestId }: RouteContext, callerId: string): Client =>
  new Client({ agent: agent as AgentConfig, env, requestId, caller: callerWithId(callerId) });

/** All that can be done for one caller, in no protocol's terms. A2A, the optional parts and `forCaller` all go through it. */
export class Client {
  readonly scope: ClientScope;
  readonly store: DurableStore;

  constructor(scope: ClientScope) {
    this.scope = scope;
    this.store = new DurableStore(
      async (operations) => this.#storeObject().store(operations),
      () => storeIndexOf(scope.agent, scope.env),
    );
  }

  /** Runs a turn. `onEvent` hears of its progress meanwhile. */
  async send(message: OutgoingMessage, wait: Wait, onEvent?: (event: TaskEvent) => void): Promise<TaskRecord> {
    const addressed = await addressMessage(this.scope, message);
    if (!onEvent) return addressed.conversation.send(addressed.submission, wait);
    const [events, over] = [await openStream(this.scope, addressed), new AbortController()];
    // The outcome comes from the send, so a stream that is lost costs only progress.
    void (async () => {
      for await (const event of events(over.signal)) onEvent(event);
    })().catch(() => {});
    return addressed.conversation.send(addressed.submission, wait).finally(() => over.abort());
  }

  /**
   * Like `send`, in two steps. A large message is stored in the first, so that whoever lets go of it then holds no
   * memory for it while its turn waits or runs.
   */
  async begin(message: OutgoingMessage, wait: Wait): Promise<() => Promise<TaskRecord>> {
    const { conversation, submission } = await addressMessage(this.scope, message);
    if (!submission.turn.bytes || !wait.blocking) return conversation.send.bind(undefined, submission, wait);
    await conversation.send(submission, { blocking: false });
    return conversation.send.bind(undefined, withoutContent(submission), wait);
  }

  /** Runs a turn, and gives its events. */
  async stream(message: OutgoingMessage): Promise<TaskEvents> {
    return openStream(this.scope, await addressMessage(this.scope, message));
  }

  /** Admits a message, and gives what a procedure then returns in its conversation. */
  async sendAndRun<Args, Result>(
    message: OutgoingMessage,
    { name }: Procedure<Args, Result>,
    args: Args,
  ): Promise<Result> {
    const { conversation, submission } = await addressMessage(this.scope, message);
    return conversation.sendAndRun(submission, name, args) as Promise<Result>;
  }

  /** A conversation, in which a plugin can run its procedures and cancel its turns. */
  conversation(contextId: string): ProcedureRunner & { cancelTurn(key: string): Promise<void> } {
    return conversationOf(this.scope, contextId);
  }

  /** Resolves when a task that waits may have moved on, or when the signal aborts. */
  whileIdle(task: { id: string; updatedAt: number }, signal: AbortSignal): Promise<void> {
    return whileIdle(this.scope, task, signal);
  }

  /** A task's events to the end of its turn. With `untilFinished` they go on through questions, and a finished task is refused. */
  async subscribe(id: string, untilFinished: boolean): Promise<TaskEvents> {
    const conversation = conversationOfTask(this.scope, id);
    const reopen = (refuseFinished = false): Promise<ReadableStream<Uint8Array>> =>
      conversation.subscribe(id, { untilFinished, refuseFinished });
    const first = await reopen(untilFinished);
    return (signal) => followTask({ first, reopen, untilFinished, scope: this.scope }, signal);
  }

  async getTask(id: string): Promise<TaskRecord> {
    return conversationOfTask(this.scope, id).get(id, !this.scope.request);
  }

  listTasks(filter: TaskFilter, options: ListOptions): Promise<TaskList> {
    return listTasks(this.scope, filter, options);
  }

  /** A finished task is refused, unless `accepts` takes it as it is. */
  async cancelTask(id: string, accepts = (_task: TaskRecord): boolean => false): Promise<TaskRecord> {
    const { requestId, request } = this.scope;
    return conversationOfTask(this.scope, id)
      .cancel(id, requestId, !request)
      .catch(async (error) => {
        const task = error.reason === "TASK_NOT_CANCELABLE" && (await this.getTask(id));
        if (task && accepts(task)) return task;
        throw error;
      });
  }

  /** A task's conversation, in which a plugin can run its procedures. */
  conversationOfTask(id: string): ProcedureRunner {
    return conversationOfTask(this.scope, id);
  }

  async signal(id: string, signal: SentSignal): Promise<TaskRecord> {
    return conversationOfTask(this.scope, id).signal(id, signal);
  }

  async retryTask(id: string, options: Omit<RetryRequest, "requestId">, wait: Wait): Promise<TaskRecord> {
    return conversationOfTask(this.scope, id).retry(id, { ...options, requestId: this.scope.requestId }, wait);
  }

  /** The id of the latest task to which a pre-0.3 caller gave this name. */
  async taskIdForAlias(alias: string): Promise<string> {
    const contextId = await aliasClaimAt(this.scope.env, this.scope.caller.id, alias).claimed();
    if (contextId === undefined) throw taskNotFound(alias);
    return conversationOf(this.scope, contextId).resolveAlias(alias);
  }

  /** `subscribe` is called once the task is known to exist, so that an unknown task is "not found" whatever its webhook is. */
  async addWebhook(id: string, subscribe: () => PushSubscription): Promise<PushConfig> {
    await conversationOfTask(this.scope, id).require(id);
    return conversationOfTask(this.scope, id).setPush(id, subscribe());
  }

  async listWebhooks(id: string): Promise<PushConfig[]> {
    return conversationOfTask(this.scope, id).listPush(id);
  }

  async deleteWebhook(id: string, configId: string): Promise<void> {
    return conversationOfTask(this.scope, id).deletePush(id, configId);
  }

  async getState<Values>(contextId: string): Promise<{ values: Values; next: string[] }> {
    return fromPortable(await conversationOf(this.scope, contextId).graphState());
  }

  deleteConversation(contextId: string): Promise<void> {
    return conversationOf(this.scope, contextId).erase();
  }

  async deleteStore(): Promise<void> {
    return this.#storeObject().destroy();
  }

  export(): ReadableStream<Uint8Array> {
    return exportCaller(this.scope);
  }

  async erase(): Promise<void> {
    return eraseCaller(this.scope);
  }

  #storeObject(): ReturnType<typeof storeAt> {
    const { env, caller } = this.scope;
    if (caller.id !== ANONYMOUS.id) return storeAt(env, caller.id);
    throw unauthenticated(
      "An anonymous caller has no store of its own. Each conversation has one, which is deleted with it.",
    );
  }
}

async function openStream(scope: ClientScope, { conversation, submission }: AddressedMessage): Promise<TaskEvents> {
  const first = await conversation.stream(submission);
  submission.admitted = true;
  const reopen = conversation.stream.bind(undefined, withoutContent(submission));
  return (signal) => followTask({ first, reopen, untilFinished: false, scope }, signal);
}
