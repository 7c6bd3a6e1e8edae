import { CallbackManager } from "@langchain/core/callbacks/manager";
import { AsyncLocalStorageProviderSingleton } from "@langchain/core/singletons";
import { GraphInterrupt } from "@langchain/langgraph";
import { derivedUuid } from "../../protocol/ids.ts";
import type { ArtifactUpdate } from "../../protocol/model.ts";
import type { CallerClient } from "../../protocol/owner-api.ts";
import type { TurnRequest } from "./request.ts";

/** Where a run's reports go. */
export interface TaskReporter {
  progress(text: string, data?: unknown): void;
  /** An appended chunk has the same `chunkKey` when its node runs again, and then replaces its first copy. */
  artifact(update: ArtifactUpdate, chunkKey?: string): void;
}

export interface NodeConfig {
  configurable?: Record<string, unknown>;
  callbacks?: unknown;
  toolCall?: { id?: string; name?: string };
}

export interface ToolRun {
  name: string;
  callId?: string;
}

export const SCOPE_KEY = "__a2a_turn";

export interface ScopeOptions<Storage = unknown> {
  request: TurnRequest;
  reporter: TaskReporter;
  /** The conversation's storage, for optional parts and waits. A turn in Node has none. */
  storage?: Storage;
  forCaller(callerId: string): CallerClient;
  /** The names of the conversations whose turns are blocked until this one is over. */
  waitingConversations?: string[];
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
  /** The answer that this turn brings. */
  answer: { interruptId?: string; value: unknown } | undefined;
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
    return derivedUuid(this.request.taskId, config.configurable?.checkpoint_ns, config.toolCall?.id);
  }

  /** Names the next thing of some kind that a node or tool call does. When it runs again, it gets the same names. */
  nextKey(config: NodeConfig, kind: string): string {
    const key = this.keyOf(config);
    const counter = `${key} ${this.nodeRuns.get(config.configurable?.checkpoint_ns)} ${kind}`;
    const number = this.#counts.get(counter) ?? 0;
    this.#counts.set(counter, number + 1);
    return derivedUuid(key, kind, number);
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
    return this.tools.get((callbacks instanceof CallbackManager && callbacks.getParentRunId()) || "");
  }

  /** The caller's answer to the question with this key, if that is what this turn brings. */
  answerTo(key: string): { value: unknown } | undefined {
    return this.answer?.interruptId === interruptIdOf(key) ? this.answer : undefined;
  }

  /**
   * Pauses the graph with a question. `interrupt()` hands out answers in the order of its calls, which
   * tools that run side by side in one node do not keep, so these answers are found by key.
   */
  pause(key: string, question: unknown): never {
    throw new GraphInterrupt([{ id: interruptIdOf(key), value: question }]);
  }
}

/** LangGraph knows an interrupt's id by its 32 hex digits. */
export const interruptIdOf = (key: string): string => derivedUuid(key).replaceAll("-", "");
