import { storeAt } from "../../account/caller-store.ts";
import { CheckpointLog } from "../../checkpoint/log.ts";
import { SqliteSaver } from "../../checkpoint/saver.ts";
import { type AgentConfig, cardOf, storeIndexOf } from "../../config/resolve-options.ts";
import type { GraphDefinition } from "../../graph/definition.ts";
import type { TaskOutcome } from "../../graph/outcome/outcome.ts";
import { GraphRun, type RunResult } from "../../graph/run.ts";
import type { RunWatcher } from "../../graph/steering.ts";
import { traceTurn } from "../../graph/tracing.ts";
import type { TurnRequest } from "../../graph/turn/request.ts";
import { RunStore } from "../../graph/upstream/run-store.ts";
import type { TurnStorage } from "../../plugin/procedures.ts";
import { TranslatedError } from "../../protocol/language.ts";
import type { TokenUsage } from "../../protocol/model.ts";
import {
  ANONYMOUS,
  type Caller,
  isWaiting,
  type Message,
  type Metadata,
  type TaskRecord,
} from "../../protocol/model.ts";
import { ownText } from "../../protocol/parts.ts";
import type { Bindings } from "../../rpc/bindings.ts";
import { type StoreOperation, StoreTable } from "../../store/store-table.ts";
import { RunReporter } from "../tasks/run-reporter.ts";
import { COPIES_IN_MEMORY } from "./place.ts";
import type { QueuedTurn } from "./queue.ts";
import { forgetFailure } from "./retry.ts";
import type { ConversationState } from "./state.ts";

/** A turn that gets no further in this many attempts is taken to be what crashes its object, and is failed. */
const MAX_STUCK_ATTEMPTS = 4;

/** A turn is failed after this many attempts, even if each makes progress. */
const MAX_ATTEMPTS = 20;

/** Rounds a size so coarsely that it seldom changes, since each change writes a row. A small one is not kept at all. */
const roughly = (bytes: number): number | undefined =>
  bytes < 2 ** 18 ? undefined : 2 ** Math.round(Math.log2(bytes));

export interface RunnerOptions {
  agent: AgentConfig;
  env: Bindings;
  /** Called whenever a task has moved, or there is something to send. */
  onChange(): void;
  /** Does what `onChange` does, but leaves the caller's index as it is. */
  schedule(): void;
}

/** One attempt at a turn: its plugins and its graph, under a deadline. */
export class TurnAttempt {
  readonly turn: QueuedTurn;
  readonly since = Date.now();
  /** For the turn's reply. */
  metadata: Metadata | undefined;
  usage: TokenUsage | undefined;
  readonly #state: ConversationState;
  readonly #options: RunnerOptions;
  readonly #task: TaskRecord;
  readonly #reporter: RunReporter;
  readonly #storage: TurnStorage;
  readonly #abort = new AbortController();

  constructor(conversation: ConversationState, options: RunnerOptions, turn: QueuedTurn, task: TaskRecord) {
    this.turn = turn;
    this.#state = conversation;
    this.#options = options;
    this.#task = task;
    this.#reporter = new RunReporter(conversation.tasks, task);
    this.#storage = conversation.pluginStorage.forTurn(task, () => this.#reporter.requireRunning(), options.onChange);
  }

  /** False once the task has moved on without it. */
  get running(): boolean {
    return this.#reporter.running;
  }

  stop(reason: unknown): void {
    this.#abort.abort(reason);
  }

  async run(): Promise<RunResult> {
    const { agent, env } = this.#options;
    const { deadlineSeconds } = agent;
    const { signal } = this.#abort;
    const overdue = (): void => this.stop(new TranslatedError((say) => say("deadline", { seconds: deadlineSeconds })));
    const deadline = setTimeout(overdue, deadlineSeconds * 1000);
    const stopped = new Promise<never>((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
    const about = (): { agent: string; contextId: string } => ({
      agent: cardOf(agent, env).name,
      contextId: this.#task.contextId,
    });
    // The race frees the queue from a node that ignores its signal.
    return traceTurn(about, () => Promise.race([stopped, this.#begin()])).finally(() => clearTimeout(deadline));
  }

  async #begin(): Promise<RunResult> {
    const { attempts = 0, stuck = 0 } = this.turn.started ?? {};
    if (stuck > MAX_STUCK_ATTEMPTS || attempts > MAX_ATTEMPTS) {
      throw new TranslatedError((say) => say("crashed"));
    }
    const message = this.#task.history.findLast(({ role }) => role === "user") as Message;
    const { messageId, parts, metadata = {}, referenceTaskIds = [] } = message;
    const { caller, extensions, requestId, traceparent } = this.turn;
    const ids = { contextId: this.#task.contextId, taskId: this.#task.id, messageId, referenceTaskIds, requestId };
    // An attempt that kills the object must already have been counted.
    await this.#state.db.sync();
    return this.#runFrom(0, { ...ids, traceparent, caller, text: ownText(parts), parts, metadata, extensions });
  }

  #runFrom(index: number, request: TurnRequest, watcher?: RunWatcher): Promise<RunResult> {
    const plugin = this.#options.agent.plugins[index];
    if (!plugin) return this.#runGraph(request, watcher);
    if (!plugin.wrapTurn) return this.#runFrom(index + 1, request, watcher);
    const { key, attachment, steering, wantsData, byOwner = false } = this.turn;
    const opensTask = this.#task.history.length === 1;
    const annotate = (metadata: Metadata): void => {
      this.metadata = metadata;
    };
    const turn = {
      request,
      key,
      attachment,
      steering,
      wantsData,
      byOwner,
      opensTask: opensTask || this.#task.originId !== undefined,
      resumed: CheckpointLog.end(this.#state.db) > (this.turn.started?.mark ?? Infinity),
      storage: this.#storage,
      signal: this.#abort.signal,
      usage: () => this.usage,
      say: this.#state.sayFor(this.#task),
      annotate,
    };
    return plugin.wrapTurn({ ...turn, skip: (outcome) => this.#skip(outcome) }, (changed, added = watcher) =>
      this.#runFrom(index + 1, changed, added),
    );
  }

  #skip(outcome: TaskOutcome): RunResult {
    const { pause, abandoned } = this.#state.meta.current;
    return pause && !isWaiting(outcome.state) ? { outcome, abandoned: true } : { outcome, pause, abandoned };
  }

  async #runGraph(request: TurnRequest, watcher?: RunWatcher): Promise<RunResult> {
    const { signal } = this.#abort;
    forgetFailure(this.#state);
    const { pause, abandoned = false, mends } = this.#state.meta.current;
    const definition = await this.#definition(request);
    signal.throwIfAborted();
    const { db, warmCache } = this.#state;
    const cache = warmCache.forRun();
    const saver = new SqliteSaver(db, () => this.#reporter.beforeCheckpoint(), cache);
    const { agent, env } = this.#options;
    const turnStartRow = this.turn.started?.mark ?? 0;
    const context = this.#state.contexts.of(this.turn);
    const scope = {
      context: () => context,
      originId: this.#task.originId,
      locale: this.#task.locale,
      say: this.#state.sayFor(this.#task),
      stop: (error: Error) => this.stop(error),
      request,
      reporter: this.#reporter,
      storage: this.#storage,
      waitingConversations: this.turn.waitingConversations,
      forCaller: (callerId: string) => agent.forCaller(env, callerId),
    };
    const graphRun = new GraphRun(definition, {
      scope,
      saver,
      turnStartRow,
      pause,
      abandoned,
      mends,
      steering: this.turn.steering,
      watcher,
      signal,
    });
    this.usage = graphRun.usage;
    const result = await graphRun.run().finally(() => {
      const runBytes = roughly(COPIES_IN_MEMORY * saver.bytes + cache.bytes);
      if (this.running) this.#state.meta.update({ mends: graphRun.mender.toRemember(), runBytes });
    });
    // A run that was stopped or failed may have left nodes running, which could still change its messages.
    if (!result.abandoned && !signal.aborted) warmCache.keep(cache);
    return result;
  }

  async #definition(request: TurnRequest): Promise<GraphDefinition> {
    const { agent, env } = this.#options;
    const { input, output, streaming, historyRepair, config = {} } = agent;
    const graph = await this.#state.graph();
    const given = typeof config === "function" ? await config(env, request) : config;
    return {
      graph,
      input,
      output,
      streaming,
      historyRepair,
      config: { ...given, store: given.store ?? this.#store(request.caller) },
    };
  }

  /** The anonymous caller is everyone, so its memory stays in its conversation. */
  #store(caller: Caller): RunStore {
    const { agent, env } = this.#options;
    const send = async (operations: StoreOperation[]): Promise<unknown[]> => {
      this.#reporter.requireRunning();
      return caller.id === ANONYMOUS.id
        ? new StoreTable(this.#state.db).batch(operations)
        : storeAt(env, caller.id).store(operations, this.#state.meta.current.createdAt);
    };
    return new RunStore(send, () => storeIndexOf(agent, env));
  }
}
