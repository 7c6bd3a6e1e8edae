import { CallbackManager } from "@langchain/core/callbacks/manager";
import { AsyncLocalStorageProviderSingleton } from "@langchain/core/singletons";
import { GraphInterrupt } from "@langchain/langgraph";
import { derivedUuid } from "../../protocol/ids.ts";
import type { Say } from "../../protocol/language.ts";
import type { ArtifactUpdate, Metadata, ShownUi } from "../../protocol/model.ts";
import type { CallerClient } from "../../protocol/owner-api.ts";
import { TurnError } from "../../util/errors.ts";
import { hasNoCheckpoints } from "../upstream/langgraph-patches.ts";
import type { TurnRequest } from "./request.ts";

/** Where a run's reports go. */
export interface TaskReporter {
  progress(text: string, data?: unknown): void;
  /** An appended chunk has the same `chunkKey` when its node runs again, and then replaces its first copy. */
  artifact(update: ArtifactUpdate, chunkKey?: string): void;
  /** A call has the same key when its node runs again. */
  show(key: string, entry: NonNullable<ShownUi[string]>): void;
}

export interface NodeConfig {
  configurable?: Record<string, unknown>;
  callbacks?: unknown;
  toolCall?: { id?: string; name?: string };
  signal?: AbortSignal;
}

export interface ToolRun {
  name: string;
  callId?: string;
  /** The run of the node, or of the other tool, that called it. */
  parentRunId?: string;
  /** It has neither ended nor begun a wait. */
  isBusy?: boolean;
}

/** What only the graph may see of a request. It is stored apart from the turn, and deleted when that ends. */
export interface TurnContext {
  callerContext?: unknown;
  requestMetadata?: Metadata;
}

const TOOL_POLL_MS = 20;

export const SCOPE_KEY = "__a2a_turn";

export interface ScopeOptions<Storage = unknown> {
  request: TurnRequest;
  reporter: TaskReporter;
  locale?: string;
  say: Say;
  /** The conversation's storage, for optional parts and waits. A turn in Node has none. */
  storage?: Storage;
  forCaller(callerId: string): CallerClient;
  /** The names of the conversations whose turns are blocked until this one is over. */
  waitingConversations?: string[];
  /** This is a function, so that nothing which prints or traces a run's config can show the context. */
  context?(): TurnContext;
  /** The id of the failed task that this one takes up, whose keys it keeps. */
  originId?: string;
  /** Ends the turn with this error, whatever the graph catches. */
  stop?(error: Error): void;
  /** In a unit test, what each `waitFor` gives. */
  signals?: Record<string, unknown>;
}

/** The running turn. It travels in a run's `configurable`, which LangGraph hands to every node, subgraph and tool, and never stores. */
export class TurnScope<Storage = unknown> {
  /** In Node, makes the scope for a graph that runs with no turn. */
  static outsideTurns: ((config: NodeConfig | undefined) => TurnScope) | undefined;

  readonly request: TurnRequest;
  readonly reporter: TaskReporter;
  /** The tool that each run of a tool, or of something inside one, belongs to. */
  readonly tools = new Map<string, ToolRun>();
  /** The latest run of each node, by its namespace. A retry is a new run. */
  readonly nodeRuns = new Map<unknown, string>();
  /** The answers that this turn brings, by their interrupts' ids. */
  readonly answers = new Map<string, unknown>();
  /** The graph has been given an answer, or has got past a `waitFor`. */
  isPastAnswer = false;
  readonly #options: ScopeOptions<Storage>;
  readonly #work = new Map<string, Promise<unknown>>();
  readonly #counts = new Map<string, number>();

  constructor(options: ScopeOptions<Storage>) {
    this.request = options.request;
    this.reporter = options.reporter;
    this.#options = options;
  }

  get options(): ScopeOptions<Storage> {
    return this.#options;
  }

  get storage(): Storage {
    if (this.#options.storage) return this.#options.storage;
    throw new Error("This needs a conversation's storage, so it works only in a graph that defineAgent is running.");
  }

  static find<Storage>(config: NodeConfig | undefined): TurnScope<Storage> | undefined {
    return config?.configurable?.[SCOPE_KEY] as TurnScope<Storage> | undefined;
  }

  /** The config of the node or tool that is running, if one is. */
  static currentConfig(): NodeConfig | undefined {
    return AsyncLocalStorageProviderSingleton.getRunnableConfig();
  }

  /** `user` names what needs it, for the error. */
  static of<Storage>(config: NodeConfig | undefined, user: string): TurnScope<Storage> {
    const scope = TurnScope.find<Storage>(config) ?? (TurnScope.outsideTurns?.(config) as TurnScope<Storage>);
    if (scope) return scope;
    throw new Error(`${user} needs the config of a node or tool, in a graph that defineAgent is running.`);
  }

  /** Names a node's run or a tool call. The namespace holds LangGraph's task id, which comes from the stored checkpoint. */
  keyOf(config: NodeConfig): string {
    const taskId = this.#options.originId ?? this.request.taskId;
    return derivedUuid(taskId, config.configurable?.checkpoint_ns, config.toolCall?.id);
  }

  /** Unlike `keyOf`, this changes when a `retryPolicy` runs the node again. */
  runOf(config: NodeConfig): string {
    return `${this.keyOf(config)} ${this.nodeRuns.get(config.configurable?.checkpoint_ns)}`;
  }

  /** Names the next thing of some kind that a node or tool call does. When it runs again, it gets the same names. */
  nextKey(config: NodeConfig, kind: string): string {
    const counter = `${this.runOf(config)} ${kind}`;
    const number = this.#counts.get(counter) ?? 0;
    this.#counts.set(counter, number + 1);
    return derivedUuid(this.keyOf(config), kind, number);
  }

  /**
   * Runs something that stores its result for when its node runs again. A pause elsewhere in the node waits
   * for it, and so does the same work in a retry of the node.
   */
  work<Result>(key: string, run: () => Promise<Result>): Promise<Result> {
    const running = this.#work.get(key)?.then(run) ?? run();
    const over: Promise<unknown> = running
      .catch(() => {})
      .then(() => this.#work.get(key) === over && this.#work.delete(key));
    this.#work.set(key, over);
    return running;
  }

  async finishWork(): Promise<void> {
    while (this.#work.size > 0) {
      await Promise.all(this.#work.values());
      // One piece of work may lead straight to the next.
      await scheduler.wait(1);
    }
  }

  /** The tool call in which this config was made, if it was. LangChain leaves `toolCall` off the config that it keeps for a tool's body. */
  toolOf({ toolCall, callbacks }: NodeConfig): ToolRun | undefined {
    if (toolCall?.name) return { name: toolCall.name, callId: toolCall.id };
    return this.tools.get(runIdIn(callbacks));
  }

  /** A tool's interrupt ends its whole node, so the tools beside it first get to their own end or wait. */
  async letOtherToolsFinish({ callbacks, signal }: NodeConfig): Promise<void> {
    const parents = new Set<unknown>();
    for (let tool = this.tools.get(runIdIn(callbacks)); tool; tool = this.tools.get(tool.parentRunId ?? "")) {
      tool.isBusy = false;
      parents.add(tool.parentRunId);
    }
    const isBusySibling = ({ isBusy, parentRunId }: ToolRun): boolean => !!isBusy && parents.has(parentRunId);
    await scheduler.wait(0);
    while (!signal?.aborted && [...this.tools.values()].some(isBusySibling)) await scheduler.wait(TOOL_POLL_MS);
  }

  /** Fails the turn with a reason that its caller may read. A tool's error alone would only be shown to the model. */
  fail(reason: string): never {
    const error = new TurnError(reason);
    this.#options.stop?.(error);
    throw error;
  }

  /** Without checkpoints a node gets new keys each time that it runs, so it would never find what it had waited for. */
  requireDurable(config: NodeConfig): void {
    if (!hasNoCheckpoints(config)) return;
    this.fail(
      "A step had to wait in a subgraph with checkpointer: false, where it could not go on. Remove that option.",
    );
  }

  /** The caller's answer to the question with this key, if that is what this turn brings. */
  answerTo(key: string): { value: unknown } | undefined {
    const id = interruptIdOf(key);
    return this.answers.has(id) ? { value: this.answers.get(id) } : undefined;
  }

  /**
   * Pauses the graph with a question. `interrupt()` hands out answers in the order of its calls, which
   * tools that run side by side in one node do not keep, so these answers are found by key.
   */
  pause(key: string, question: unknown, config = TurnScope.currentConfig() ?? {}, schema?: object): never {
    this.requireDurable(config);
    throw new GraphInterrupt([{ id: interruptIdOf(key), value: question, ...(schema && { response_schema: schema }) }]);
  }
}

/** The id of the run whose body was given these callbacks. */
const runIdIn = (callbacks: unknown): string =>
  (callbacks instanceof CallbackManager && callbacks.getParentRunId()) || "";

/** LangGraph knows an interrupt's id by its 32 hex digits. */
export const interruptIdOf = (key: string): string => derivedUuid(key).replaceAll("-", "");
