import type { RunnableConfig } from "@langchain/core/runnables";
import { isGraphInterrupt } from "@langchain/langgraph";
import type { RemoteTask } from "../client/remote-task.ts";
import {
  type Connection,
  getTask,
  type MessageContent,
  type OutgoingMessage,
  pollTask,
  sendAndFollow,
} from "../client/send.ts";
import { TurnScope } from "../plugin/core.ts";
import type { TurnStorage } from "../plugin/procedures.ts";
import { derivedUuid } from "../protocol/ids.ts";
import { HOPS, isActive, isWaiting } from "../protocol/model.ts";
import { textOf } from "../protocol/parts.ts";
import { isRecord } from "../util/json.ts";
import { type AgentClient, openTaskKey } from "./agent-client.ts";

/** After a cancel, the call waits this long for the remote task's id, so that it can cancel that task too. */
const WAIT_FOR_TASK_ID_MS = 5000;
/** How long a new request waits for the cancel of a task that is still open in its context. */
const FREE_CONTEXT_MS = 2000;

/** How far one call has got. It is stored before each step, since its node runs again after every pause or crash. */
interface DelegationRecord {
  /** How many of the agent's questions have been answered. */
  round: number;
  /** This round's message. */
  message: OutgoingMessage;
  delivery?: "attempted" | "confirmed";
  /** The stamp of the question that the message answers. */
  answered?: string;
  taskId?: string;
  /** How the round ended. */
  outcome?: RemoteTask;
  failure?: string;
  /** Where the message went, which the card or a redirect may have chosen. */
  endpoint?: string;
}

/** One call of a remote agent's tool, from its first message to the remote task's end. */
export class Delegation {
  readonly #agent: AgentClient;
  readonly #scope: TurnScope<TurnStorage>;
  readonly #config: RunnableConfig;
  readonly #key: string;
  readonly #hops: number;
  #record: DelegationRecord;

  constructor(agent: AgentClient, text: string, config: RunnableConfig) {
    this.#agent = agent;
    this.#config = config;
    this.#scope = TurnScope.of<TurnStorage>(config, "A remote agent's tool");
    this.#key = this.#scope.nextKey(config, `delegate ${agent.id}`);
    this.#hops = Math.max(0, Number(this.#scope.request.metadata[HOPS]) || 0) + 1;
    this.#record = this.#scope.storage.taskRecords.get(this.#key) ?? {
      round: 0,
      message: this.#message(0, { parts: [{ text }] }, this.#claimContext()),
    };
  }

  /** The key of the question that `run` has stopped at. */
  get questionKey(): string {
    return `${this.#key} ${this.#record.round}`;
  }

  /** Returns the remote task once it is finished or has a question for our caller. Throws if no outcome arrives. */
  run(): Promise<RemoteTask> {
    return this.#scope.work(this.#key, () => this.#run());
  }

  async #run(): Promise<RemoteTask> {
    this.#record = this.#scope.storage.taskRecords.get(this.#key) ?? this.#record;
    if (this.#record.failure) throw new Error(this.#record.failure);
    try {
      const { maxHops = 5 } = this.#agent.options;
      if (this.#hops > maxHops)
        throw new Error(`The request has been passed on ${maxHops} times already, which looks like a loop.`);
      while (true) {
        const outcome = this.#record.outcome ?? (await this.#runRound());
        const answer = await this.#answerTo(outcome);
        if (!answer) return outcome;
        const round = this.#record.round + 1;
        const message = { ...this.#message(round, answer, outcome.contextId), taskId: outcome.id };
        this.#record = { round, message, answered: outcome.stamp, taskId: outcome.id };
      }
    } catch (error) {
      if (!isGraphInterrupt(error) && !this.#config.signal?.aborted) await this.#giveUp(error);
      throw error;
    }
  }

  #message(round: number, { parts, metadata }: MessageContent, contextId?: string): OutgoingMessage {
    return {
      messageId: derivedUuid(this.#key, round),
      parts,
      contextId,
      metadata: { ...metadata, [HOPS]: this.#hops },
    };
  }

  /**
   * Returns the remote context to continue. A second call to an agent while the first is open starts a new context,
   * because in the same one its message could be taken as the answer to the first call's question.
   */
  #claimContext(): string | undefined {
    const { taskRecords, records } = this.#scope.storage;
    if (!taskRecords.get(this.#holderKey)) taskRecords.set(this.#holderKey, this.#key);
    return this.#holdsContext ? records.get(this.#contextKey) : undefined;
  }

  async #answerTo(outcome: RemoteTask): Promise<MessageContent | undefined> {
    const context = { url: this.#record.endpoint ?? this.#agent.options.url, key: this.#key, config: this.#config };
    const automatic = await this.#agent.autoAnswer?.review(outcome, context);
    if (automatic || !isWaiting(outcome.state)) return automatic;
    const answer = this.#scope.answerTo(this.questionKey);
    if (!answer) return undefined;
    const { value } = answer;
    return {
      parts: [typeof value === "string" ? { text: value } : { data: isRecord(value) ? value : { resume: value } }],
    };
  }

  async #runRound(): Promise<RemoteTask> {
    const { deadlineSeconds = 240 } = this.#agent.options;
    const stop = new AbortController();
    const deadline = setTimeout(
      () => stop.abort(new Error(`It did not answer within ${deadlineSeconds} seconds.`)),
      deadlineSeconds * 1000,
    );
    const onAbort = (): void => void setTimeout(() => stop.abort(), this.#record.taskId ? 0 : WAIT_FOR_TASK_ID_MS);
    this.#config.signal?.addEventListener("abort", onAbort);
    try {
      const client = await this.#agent.client(this.#scope.request.traceparent);
      const { answered } = this.#record;
      const connection = { client, card: await this.#agent.card(), signal: stop.signal, answered };
      let latest: RemoteTask | undefined;
      for await (const task of this.#follow(connection)) {
        await this.#recordUpdate(task, latest);
        latest = task;
      }
      if (!latest) throw new Error("It sent no reply.");
      this.#save({ outcome: latest });
      if (!isWaiting(latest.state)) this.#release();
      return latest;
    } catch (error) {
      throw stop.signal.reason ?? error;
    } finally {
      clearTimeout(deadline);
      this.#config.signal?.removeEventListener("abort", onAbort);
      stop.abort();
    }
  }

  /** Not every agent recognises a repeat, so a message that may have arrived is looked for before it is sent again. */
  async *#follow(connection: Connection): AsyncGenerator<RemoteTask> {
    const { message, delivery, answered, taskId } = this.#record;
    const known = delivery && taskId ? await getTask(connection, taskId) : undefined;
    const arrived =
      delivery === "confirmed" || known?.stamp !== answered || known?.messageIds.includes(message.messageId);
    if (known && arrived) {
      yield known;
      yield* pollTask(connection, known);
    } else {
      if (!delivery && !taskId) await this.#freeContext();
      this.#save({ delivery: "attempted" });
      yield* sendAndFollow(connection, this.#record.message);
    }
  }

  /**
   * Cancels a remote task that is still open in the context, because it would take this request as its answer. If the
   * cancel fails or is slow, the request starts a new context.
   */
  async #freeContext(): Promise<void> {
    const { message } = this.#record;
    const openTaskId = message.contextId && this.#scope.storage.records.get<string>(openTaskKey(this.#agent.id));
    if (!openTaskId) return;
    const canceled = this.#agent.cancel(openTaskId).then(
      () => true,
      () => false,
    );
    if (!(await Promise.race([canceled, scheduler.wait(FREE_CONTEXT_MS)])))
      this.#save({ message: { ...message, contextId: undefined } });
  }

  async #recordUpdate(task: RemoteTask, before: RemoteTask | undefined): Promise<void> {
    const { storage, reporter } = this.#scope;
    if (this.#config.signal?.aborted) {
      // If our task ended before the remote task's id was stored, no job will cancel that task, so it is canceled here.
      if (task.id && !this.#record.taskId) await this.#agent.cancel(task.id);
      this.#config.signal.throwIfAborted();
    }
    if (this.#record.delivery !== "confirmed") {
      this.#save({ delivery: "confirmed", taskId: task.id || undefined, endpoint: this.#agent.endpoint });
      if (task.id) storage.onTaskEnd(this.#key, this.#agent.cancelJob(task.id));
      if (task.contextId && this.#holdsContext) {
        storage.records.set(this.#contextKey, task.contextId);
        storage.records.set(openTaskKey(this.#agent.id), task.id);
      }
    }
    const progress = isActive(task.state) && task.stamp !== before?.stamp ? textOf(task.said) : "";
    if (progress) reporter.progress(`${this.#agent.name}: ${progress.slice(0, 500)}`);
  }

  /** Records the failure, and cancels the remote task, which would otherwise take our next message as its answer. */
  async #giveUp(error: unknown): Promise<void> {
    const { taskId } = this.#record;
    const { storage } = this.#scope;
    try {
      if (taskId) await this.#agent.cancel(taskId);
    } catch {
      if (taskId) storage.defer(this.#agent.cancelJob(taskId));
      if (this.#holdsContext) storage.records.set(this.#contextKey, undefined);
    }
    this.#save({ failure: error instanceof Error ? error.message : String(error) });
    this.#release();
  }

  #release(): void {
    const { storage } = this.#scope;
    storage.onTaskEnd(this.#key);
    if (!this.#holdsContext) return;
    storage.taskRecords.set(this.#holderKey, undefined);
    storage.records.set(openTaskKey(this.#agent.id), undefined);
  }

  #save(changes: Partial<DelegationRecord>): void {
    this.#record = { ...this.#record, ...changes };
    this.#scope.storage.taskRecords.set(this.#key, this.#record);
  }

  get #holdsContext(): boolean {
    return this.#scope.storage.taskRecords.get(this.#holderKey) === this.#key;
  }

  get #holderKey(): string {
    return `delegate.holder ${this.#agent.id}`;
  }

  get #contextKey(): string {
    return `delegate.context ${this.#agent.id}`;
  }
}
