import type { RunnableConfig } from "@langchain/core/runnables";
import { isGraphInterrupt } from "@langchain/langgraph";
import { exchange, getTask, type Line, type Outgoing, poll } from "../client/exchange.ts";
import { type RemoteTask, textOf } from "../client/remote-task.ts";
import { TurnScope } from "../graph/scope.ts";
import { isRecord } from "../json.ts";
import { derivedUuid } from "../protocol/ids.ts";
import { isActive, isWaiting } from "../protocol/model.ts";
import type { Peer } from "./peer.ts";

/** In a message's metadata: how many agents have passed the request on. */
const HOPS = "langgraph-a2a-worker/hops";

/** How long after a cancel the remote task's id is still waited for. */
const LEARN_ID_MS = 5000;

/** How far one call has got. It is stored before each step, since its node runs again after every pause or crash. */
interface Journal {
  /** How many of the agent's questions have been answered. */
  round: number;
  /** This round's message. */
  message: Outgoing;
  delivery?: "attempted" | "confirmed";
  /** The stamp of the question that the message answers. */
  answered?: string;
  taskId?: string;
  /** How the round ended. */
  outcome?: RemoteTask;
  failure?: string;
}

/** One call of a remote agent's tool, from its first message to the remote task's end. */
export class Delegation {
  readonly #peer: Peer;
  readonly #scope: TurnScope;
  readonly #config: RunnableConfig;
  readonly #key: string;
  readonly #hops: number;
  #journal: Journal;

  constructor(peer: Peer, text: string, config: RunnableConfig) {
    this.#peer = peer;
    this.#config = config;
    this.#scope = TurnScope.of(config, "A remote agent's tool");
    this.#key = this.#scope.nextKey(config, `delegate ${peer.id}`);
    this.#hops = Math.max(0, Number(this.#scope.request.metadata[HOPS]) || 0) + 1;
    this.#journal = this.#scope.host.taskRecords.get(this.#key) ?? {
      round: 0,
      message: this.#message(0, { parts: [{ text }] }, this.#claimContext()),
    };
  }

  /** The key of the question that `run` has stopped at. */
  get questionKey(): string {
    return `${this.#key} ${this.#journal.round}`;
  }

  /** Returns the remote task once it is finished, or has a question for our caller. Throws if the agent cannot be heard. */
  async run(): Promise<RemoteTask> {
    if (this.#journal.failure) throw new Error(this.#journal.failure);
    try {
      const { maxHops = 5 } = this.#peer.options;
      if (this.#hops > maxHops)
        throw new Error(`The request has been passed on ${maxHops} times already, which looks like a loop.`);
      while (true) {
        const outcome = this.#journal.outcome ?? (await this.#playRound());
        const answer = await this.#answerTo(outcome);
        if (!answer) return outcome;
        const round = this.#journal.round + 1;
        const message = { ...this.#message(round, answer, outcome.contextId), taskId: outcome.id };
        this.#journal = { round, message, answered: outcome.stamp, taskId: outcome.id };
      }
    } catch (error) {
      if (!isGraphInterrupt(error) && !this.#config.signal?.aborted) await this.#giveUp(error);
      throw error;
    }
  }

  #message(round: number, { parts, metadata }: Pick<Outgoing, "parts" | "metadata">, contextId?: string): Outgoing {
    return {
      messageId: derivedUuid(this.#key, round),
      parts,
      contextId,
      metadata: { ...metadata, [HOPS]: this.#hops },
    };
  }

  /** A second call to an agent while the first is open gets a context of its own, or it could answer the first one's question. */
  #claimContext(): string | undefined {
    const { taskRecords, records } = this.#scope.host;
    if (!taskRecords.get(this.#holderKey)) taskRecords.set(this.#holderKey, this.#key);
    return this.#holdsContext ? records.get(this.#contextKey) : undefined;
  }

  async #answerTo(outcome: RemoteTask): Promise<Pick<Outgoing, "parts" | "metadata"> | undefined> {
    const context = { url: this.#peer.options.url, key: this.#key, config: this.#config };
    const automatic = await this.#peer.autoAnswer?.review(outcome, context);
    if (automatic || !isWaiting(outcome.state)) return automatic;
    const answer = this.#scope.answerTo(this.questionKey);
    return (
      answer && {
        parts: [
          typeof answer.value === "string"
            ? { text: answer.value }
            : { data: isRecord(answer.value) ? answer.value : { resume: answer.value } },
        ],
      }
    );
  }

  async #playRound(): Promise<RemoteTask> {
    const { deadlineSeconds = 240 } = this.#peer.options;
    const stop = new AbortController();
    const deadline = setTimeout(
      () => stop.abort(new Error(`It did not answer within ${deadlineSeconds} seconds.`)),
      deadlineSeconds * 1000,
    );
    const canceled = (): void => void setTimeout(() => stop.abort(), this.#journal.taskId ? 0 : LEARN_ID_MS);
    this.#config.signal?.addEventListener("abort", canceled);
    try {
      const client = await this.#peer.client(this.#scope.request.traceparent);
      const line = { client, card: await this.#peer.card(), signal: stop.signal, answered: this.#journal.answered };
      let latest: RemoteTask | undefined;
      for await (const task of this.#follow(line)) {
        await this.#note(task, latest);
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
      this.#config.signal?.removeEventListener("abort", canceled);
      stop.abort();
    }
  }

  /** Not every agent recognises a repeat, so a message that may have arrived is looked for before it is sent again. */
  async *#follow(line: Line): AsyncGenerator<RemoteTask> {
    const { message, delivery, answered, taskId } = this.#journal;
    const known = delivery && taskId ? await getTask(line, taskId) : undefined;
    if (
      known &&
      (delivery === "confirmed" || known.stamp !== answered || known.messageIds.includes(message.messageId))
    ) {
      yield known;
      yield* poll(line, known);
    } else {
      this.#save({ delivery: "attempted" });
      yield* exchange(line, message);
    }
  }

  async #note(task: RemoteTask, before: RemoteTask | undefined): Promise<void> {
    const { host, reporter } = this.#scope;
    if (this.#config.signal?.aborted) {
      // Our task ended before this one's id was stored, so no job will cancel it.
      if (task.id && !this.#journal.taskId) await this.#peer.cancel(task.id);
      this.#config.signal.throwIfAborted();
    }
    if (this.#journal.delivery !== "confirmed") {
      this.#save({ delivery: "confirmed", taskId: task.id || undefined });
      if (task.id) host.atEnd(this.#key, this.#peer.cancelJob(task.id));
      if (task.contextId && this.#holdsContext) host.records.set(this.#contextKey, task.contextId);
    }
    const progress = isActive(task.state) && task.stamp !== before?.stamp ? textOf(task.said) : "";
    if (progress) reporter.progress(`${this.#peer.name}: ${progress.slice(0, 500)}`);
  }

  /** A remote task that is left open would take our next message for its answer. */
  async #giveUp(error: unknown): Promise<void> {
    const { taskId } = this.#journal;
    const { host } = this.#scope;
    try {
      if (taskId) await this.#peer.cancel(taskId);
    } catch {
      if (taskId) host.defer(this.#peer.cancelJob(taskId));
      if (this.#holdsContext) host.records.set(this.#contextKey, undefined);
    }
    this.#save({ failure: error instanceof Error ? error.message : String(error) });
    this.#release();
  }

  #release(): void {
    const { host } = this.#scope;
    host.atEnd(this.#key);
    if (this.#holdsContext) host.taskRecords.set(this.#holderKey, undefined);
  }

  #save(changes: Partial<Journal>): void {
    this.#journal = { ...this.#journal, ...changes };
    this.#scope.host.taskRecords.set(this.#key, this.#journal);
  }

  get #holdsContext(): boolean {
    return this.#scope.host.taskRecords.get(this.#holderKey) === this.#key;
  }

  get #holderKey(): string {
    return `delegate.holder ${this.#peer.id}`;
  }

  get #contextKey(): string {
    return `delegate.context ${this.#peer.id}`;
  }
}
